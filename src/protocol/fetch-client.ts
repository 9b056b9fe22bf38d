// The client's end of a stateless fetch, in versions 0 and 2. See gitprotocol-http(5).
import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import type { ObjectFormat, Oid } from '../git/object-id.js';
import { DELIMITER, FLUSH, pktLine } from '../git/pkt-line.js';
import {
  type Advertisement,
  type Listener,
  listingOf,
  type RefListing,
  readBands,
  readLines,
} from './client-answers.js';
import type { PacketReader } from './packet-reader.js';

export interface FetchWish {
  readonly wants: readonly Oid[];
  readonly haves: readonly Oid[];
  /** The commits that the client has without their parents. */
  readonly shallow?: readonly Oid[];
  readonly depth?: number | undefined;
  /** Whether tags of what is sent are to come too. */
  readonly includesTags?: boolean;
}

export function lsRefsRequest(server: Advertisement, prefixes: readonly ByteString[]): ByteString {
  const unborn = offers(server, 'ls-refs', 'unborn') ? ['unborn'] : [];
  return command(server, 'ls-refs', [
    'symrefs',
    'peel',
    ...unborn,
    ...['HEAD', ...prefixes].map((prefix) => `ref-prefix ${prefix}`),
  ]);
}

export async function readRefListing(reader: PacketReader, format: ObjectFormat): Promise<RefListing> {
  const lines = await readLines(reader);
  const head = lines.map((line) => /^\w+ HEAD .*symref-target:([^ ]+)/.exec(line)?.[1]).find(Boolean);
  return listingOf(lines, format, head);
}

/** One round, which ends the negotiation: the server leaves out what it can by these haves. */
export function fetchRequest(
  server: Advertisement,
  { wants, haves, shallow = [], depth, includesTags }: FetchWish,
): ByteString {
  const limits = [
    ...shallow.map((oid) => `shallow ${oid}`),
    ...(depth === undefined ? [] : [`deepen ${depth}`]),
  ];
  if (limits.length > 0 && !server.capabilities.includes('shallow') && !offers(server, 'fetch', 'shallow')) {
    throw new GitpailError('remote', 'the server does not support shallow clients');
  }
  const [wantLines, haveLines] = [wants.map((oid) => `want ${oid}`), haves.map((oid) => `have ${oid}`)];
  const options = ['thin-pack', 'ofs-delta', 'no-progress', ...(includesTags ? ['include-tag'] : [])];
  if (server.version === 2)
    return command(server, 'fetch', [...options, ...limits, ...wantLines, ...haveLines, 'done']);

  const sideBand = ['side-band-64k', 'side-band'].find((each) => server.capabilities.includes(each));
  if (!sideBand) throw new GitpailError('remote', 'the server has no side-band, and is too old');
  const used = [...options, sideBand, 'multi_ack_detailed', `object-format=${server.format}`].filter((each) =>
    server.capabilities.includes(each),
  );
  const opening = wantLines.map((line, index) => (index === 0 ? `${line} ${used.join(' ')}` : line));
  return [...opening, ...limits].map(pktLine).join('') + FLUSH + [...haveLines, 'done'].map(pktLine).join('');
}

/** In version 0, a request with a depth `opensWithList`: its shallow lines end in a flush of their own. */
export async function* readPack(
  reader: PacketReader,
  opensWithList: boolean,
  listener: Listener,
  onShallow: (oid: Oid, isShallow: boolean) => void,
): AsyncGenerator<Buffer> {
  function note(line: ByteString): void {
    const [, undoes, oid] = /^(un)?shallow ([0-9a-f]{40}(?:[0-9a-f]{24})?)$/.exec(line) ?? [];
    if (oid) onShallow(oid, !undoes);
  }
  if (opensWithList) (await readLines(reader)).forEach(note);
  yield* readBands(reader, listener, note);
}

function offers({ capabilities }: Advertisement, name: string, feature: string): boolean {
  return capabilities.some((line) => line.startsWith(`${name}=`) && line.split(/[= ]/).includes(feature));
}

function command(
  { capabilities, format }: Advertisement,
  name: string,
  args: readonly ByteString[],
): ByteString {
  const opening = [`command=${name}`, ...capabilities.filter((line) => line === `object-format=${format}`)];
  return opening.map(pktLine).join('') + DELIMITER + args.map(pktLine).join('') + FLUSH;
}
