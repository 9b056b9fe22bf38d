import { text } from 'node:stream/consumers';
import { Refusal } from '../../client/context.js';
import { ANY_USER, parseRemoteUrl } from '../../client/remote/link.js';
import { credentialsIn, findLogin, saveLogin } from '../../client/remote/logins.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { command, requireArguments } from './command.js';
import { ask } from './prompt.js';

function serverIn(args: readonly ByteString[]): URL {
  requireArguments(args, 1);
  return parseRemoteUrl((args[0] ?? '').replace(/^(?!\w+:\/\/)/, 'https://'));
}

export const loginCommand = command({
  usage: ['login [--username <name>] <url>', 'login [--username <name>] <url> < file-with-token'],
  flags: { '-u, --username <name>': 'for a server that wants one with the token' },
  async run({ context, flags, args, out }) {
    const url = serverIn(args);
    const given = credentialsIn(url);
    const read = () =>
      process.stdin.isTTY ? ask(`Token for '${url.origin}': `, { isSecret: true }) : text(process.stdin);
    const password = given.password || (await read()).trim();
    if (!/^[^\r\n]+$/.test(password)) throw new Refusal('give the token, on one line', 'bad-request');
    const username = toText(flags.username ?? '') || given.username || ANY_USER;
    out.write(
      `The token for ${url.origin} is saved in ${saveLogin(context, url.origin, { username, password })}\n`,
    );
  },
});

export const logoutCommand = command({
  usage: ['logout <url>'],
  flags: {},
  async run({ context, args, out }) {
    const { origin } = serverIn(args);
    if (!findLogin(context, origin)) throw new Refusal(`no token is saved for ${origin}`, 'not-found');
    saveLogin(context, origin, undefined);
    out.write(`The token for ${origin} is forgotten\n`);
  },
});
