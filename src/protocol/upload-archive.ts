// `git archive --remote`: the client sends its command line, and the archive comes back in side-band.
import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import { type ArchiveRequest, withArchive } from '../repo/archive.js';
import { ARCHIVE_FORMATS } from '../repo/archive-stream.js';
import { splitOnce, unexpected } from './exchange.js';
import type { ReadExchange } from './send-pack.js';

const MAX_ARGUMENTS = 1024;
/** These change nothing in the archive of a bare repository. */
const HARMLESS = new Set(['-v', '--verbose', '--worktree-attributes']);

export async function uploadArchive(exchange: ReadExchange): Promise<void> {
  const { reader, responder } = exchange;
  const args: ByteString[] = [];
  for await (const line of reader.lines()) {
    const [verb, value] = splitOnce(line, ' ');
    if (verb !== 'argument') throw unexpected('expected an argument, not', line);
    if (args.push(value) > MAX_ARGUMENTS) {
      throw new GitpailError('too-large', `there are over ${MAX_ARGUMENTS} arguments`);
    }
  }

  await responder.packets([pktLine('ACK'), FLUSH]);
  responder.beginData('side-band-64k');
  const request = parseCommandLine(args);
  if (request === 'list') {
    await responder.data(Buffer.from(`${ARCHIVE_FORMATS.join('\n')}\n`));
  } else {
    const send = async (chunks: AsyncIterable<Buffer>) => {
      for await (const chunk of chunks) await responder.data(chunk);
    };
    await responder.keepAlive(() => withArchive(exchange, request, send));
  }
  await responder.endData();
}

function parseCommandLine(args: readonly ByteString[]): ArchiveRequest | 'list' {
  const values = { '--format': 'tar', '--prefix': '' };
  const operands: ByteString[] = [];
  const rest = [...args];
  let level: number | undefined;
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    const [name, value] = splitOnce(arg, '=');
    if (arg === '--') operands.push(...rest.splice(0));
    else if (name === '--format' || name === '--prefix') {
      values[name] = name === arg ? (rest.shift() ?? '') : value;
    } else if (arg === '-l' || arg === '--list') return 'list';
    else if (/^-\d$/.test(arg)) level = Number(arg.charAt(1));
    else if (!arg.startsWith('-')) operands.push(arg);
    else if (!HARMLESS.has(arg)) throw unexpected('unsupported option', arg);
  }

  const [treeish, ...paths] = operands;
  const format = ARCHIVE_FORMATS.find((each) => each === values['--format']);
  if (!format) throw unexpected('unknown archive format', values['--format']);
  if (treeish === undefined) throw new GitpailError('bad-request', 'name a branch, tag or commit to archive');
  return { treeish, paths, format, level, prefix: values['--prefix'] };
}
