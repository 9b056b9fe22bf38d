import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import type { Scope } from '../accounts/roles.js';
import { GitpailError, messageOf } from '../errors.js';
import { decodeText } from '../text.js';
import { collect, flag, parseExpiry } from './arguments.js';
import { addOperatorCommand, commandGroup } from './operator.js';
import { formatTable } from './table.js';

export function tokenCommand(): Command {
  const group = commandGroup('token', 'Manage access tokens');
  addOperatorCommand(group, {
    usage: 'create <user>',
    summary: 'Create a token, and print it',
    mayCreateStore: true,
    options: [
      flag('--name <name>', 'what the token is for', 'token').default('operator'),
      flag('--scope <scope>', 'what it may do', 'token').choices(['read', 'write']).default('write'),
      flag('--repo <names>', 'limit it to these repositories', 'token').argParser(collect),
      flag('--expires <when>', 'such as 12h, 30d or 2030-01-31', 'token').argParser(parseExpiry),
    ],
    run: (
      { jobs, records, caller },
      [user],
      flags: { name: string; scope: Scope; repo?: string[]; expires?: Date },
    ) =>
      jobs.createToken(records, caller, user, {
        name: flags.name,
        scope: flags.scope,
        repositories: flags.repo,
        expiresAt: flags.expires,
      }),
    show: ({ token }) => token,
  });
  addOperatorCommand(group, {
    usage: 'list <user>',
    summary: "List a user's tokens",
    run: ({ jobs, records, caller }, [user]) => jobs.listTokens(records, caller, user),
  });
  addOperatorCommand(group, {
    usage: 'revoke <user> <id>',
    summary: 'Revoke a token',
    run: ({ jobs, records, caller }, [user, id]) => jobs.revokeToken(records, caller, user, id),
  });
  return group;
}

export function keyCommand(): Command {
  const group = commandGroup('key', 'Manage SSH public keys');
  const brief = ({
    fingerprint,
    title,
    createdAt,
  }: {
    fingerprint: string;
    title: string;
    createdAt: string;
  }) => ({ fingerprint, title, createdAt });
  addOperatorCommand(group, {
    usage: 'add <user> <file>',
    summary: 'Add the public key in a file',
    options: [flag('--title <title>', "by default, the key's comment", 'key')],
    run: async ({ jobs, records, caller }, [user, file], { title }: { title?: string }) =>
      jobs.addSshKey(records, caller, user, { key: await readText(file), title }),
    show: (key) => formatTable(brief(key)),
  });
  addOperatorCommand(group, {
    usage: 'list <user>',
    summary: "List a user's keys",
    run: ({ jobs, records, caller }, [user]) => jobs.listSshKeys(records, caller, user),
    show: (keys) => formatTable(keys.map(brief)),
  });
  addOperatorCommand(group, {
    usage: 'remove <user> <fingerprint>',
    summary: 'Remove a key',
    run: ({ jobs, records, caller }, [user, id]) => jobs.removeSshKey(records, caller, user, id),
  });
  return group;
}

/** PowerShell's `>` writes UTF-16. */
async function readText(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error) => {
    throw new GitpailError('bad-request', `cannot read the key: ${messageOf(error)}`);
  });
  return decodeText(bytes);
}
