// The client's end of a stateless fetch, in versions 0 and 2. See gitprotocol-http(5).
import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { ObjectFormat, Oid } from '../git/object-id.js';
import { DELIMITER, FLUSH, lineOf, pktLine } from '../git/pkt-line.js';
import { namedObjectFormat, requireOid, splitOnce } from './exchange.js';
import type { PacketReader } from './packet-reader.js';

const BANDS = { data: 1, progress: 2, error: 3 };

export interface RefListing {
  /** The branch that HEAD points at, if the server says. */
  readonly head: ByteString | undefined;
  readonly refs: ReadonlyMap<ByteString, Oid>;
}

export interface Advertisement {
  readonly version: 0 | 2;
  readonly format: ObjectFormat;
  readonly capabilities: readonly ByteString[];
  /** Version 2 has to be asked. */
  readonly listing: RefListing | undefined;
}

export async function readAdvertisement(reader: PacketReader): Promise<Advertisement> {
  let lines = await readLines(reader);
  if (lines[0]?.startsWith('# service=')) lines = await readLines(reader);
  if (lines[0] === 'version 2') {
    return { version: 2, format: namedObjectFormat(lines), capabilities: lines, listing: undefined };
  }

  const refLines = lines.filter((line) => !/^(version|shallow) /.test(line));
  const capabilities = splitOnce(refLines[0] ?? '', '\0')[1].split(' ');
  const format = namedObjectFormat(capabilities);
  const head = capabilities.find((each) => each.startsWith('symref=HEAD:'))?.slice('symref=HEAD:'.length);
  const refs = refsIn(
    refLines.map((line) => splitOnce(line, '\0')[0]),
    format,
  );
  return { version: 0, format, capabilities, listing: { head, refs } };
}

export function lsRefsRequest(server: Advertisement, prefixes: readonly ByteString[]): ByteString {
  const unborn = server.capabilities.some((line) => /^ls-refs=.*\bunborn\b/.test(line)) ? ['unborn'] : [];
  return command(server, 'ls-refs', [
    'symrefs',
    ...unborn,
    ...['HEAD', ...prefixes].map((prefix) => `ref-prefix ${prefix}`),
  ]);
}

export async function readRefListing(reader: PacketReader, format: ObjectFormat): Promise<RefListing> {
  const lines = await readLines(reader);
  const head = lines.map((line) => /^\w+ HEAD .*symref-target:([^ ]+)/.exec(line)?.[1]).find(Boolean);
  return { head, refs: refsIn(lines, format) };
}

/** One round, which ends the negotiation: the server leaves out what it can by these haves. */
export function fetchRequest(
  server: Advertisement,
  wants: readonly Oid[],
  haves: readonly Oid[],
): ByteString {
  const [wantLines, haveLines] = [wants.map((oid) => `want ${oid}`), haves.map((oid) => `have ${oid}`)];
  const options = ['thin-pack', 'ofs-delta', 'no-progress'];
  if (server.version === 2) return command(server, 'fetch', [...options, ...wantLines, ...haveLines, 'done']);

  const sideBand = ['side-band-64k', 'side-band'].find((each) => server.capabilities.includes(each));
  if (!sideBand) throw new GitpailError('remote', 'the server has no side-band, and is too old');
  const used = [...options, sideBand, `object-format=${server.format}`].filter((each) =>
    server.capabilities.includes(each),
  );
  const opening = wantLines.map((line, index) => (index === 0 ? `${line} ${used.join(' ')}` : line));
  return opening.map(pktLine).join('') + FLUSH + [...haveLines, 'done'].map(pktLine).join('');
}

/** Passes over the lines that come first, which no band's number can be taken for. */
export async function* readPack(reader: PacketReader): AsyncGenerator<Buffer> {
  for (let packet = await reader.read(); packet.kind !== 'flush'; packet = await reader.read()) {
    reader.beginRequest();
    if (packet.kind !== 'data') continue;
    const [band, data] = [packet.data[0], packet.data.subarray(1)];
    if (band === BANDS.data) yield data;
    else if (band === BANDS.error) throw refusal(lineOf(data));
    else if (band !== BANDS.progress) checked(lineOf(packet.data));
  }
}

function command(
  { capabilities, format }: Advertisement,
  name: string,
  args: readonly ByteString[],
): ByteString {
  const opening = [`command=${name}`, ...capabilities.filter((line) => line === `object-format=${format}`)];
  return opening.map(pktLine).join('') + DELIMITER + args.map(pktLine).join('') + FLUSH;
}

/** Leaves out HEAD, and what tags peel to. */
function refsIn(lines: readonly ByteString[], format: ObjectFormat): Map<ByteString, Oid> {
  const refs = new Map<ByteString, Oid>();
  for (const line of lines) {
    const [oid = '', name = ''] = line.split(' ');
    if (name.startsWith('refs/') && !name.endsWith('^{}')) refs.set(name, requireOid(oid, format));
  }
  return refs;
}

async function readLines(reader: PacketReader): Promise<ByteString[]> {
  const lines: ByteString[] = [];
  for await (const line of reader.lines()) lines.push(checked(line));
  return lines;
}

function checked(line: ByteString): ByteString {
  if (line.startsWith('ERR ')) throw refusal(line.slice('ERR '.length));
  return line;
}

function refusal(text: ByteString): GitpailError {
  return new GitpailError('remote', `the server refused: ${quote(toText(text))}`);
}
