// The client's end of a push. See gitprotocol-pack(5).
import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import { type Oid, zeroOid } from '../git/object-id.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import { type Advertisement, type Listener, readBands, readLines } from './client-answers.js';
import { PacketReader } from './packet-reader.js';

export interface PushWish {
  /** Undefined is absent. */
  readonly updates: readonly {
    readonly name: ByteString;
    readonly from: Oid | undefined;
    readonly to: Oid | undefined;
  }[];
  readonly atomic: boolean;
  readonly options: readonly ByteString[];
  /** The commits that the client has without their parents. */
  readonly shallow: readonly Oid[];
}

/** All that comes before the pack. */
export function pushRequest(
  { capabilities, format }: Advertisement,
  { updates, atomic, options, shallow }: PushWish,
): ByteString {
  const needed = [
    'report-status',
    ...(atomic ? ['atomic'] : []),
    ...(options.length > 0 ? ['push-options'] : []),
  ];
  const lacking = [...needed, ...(updates.some(({ to }) => !to) ? ['delete-refs'] : [])].find(
    (each) => !capabilities.includes(each),
  );
  if (lacking) throw new GitpailError('remote', `the receiving end does not support ${lacking}`);
  if (options.some((option) => option.includes('\n')))
    throw new GitpailError('bad-request', 'push options must not have new line characters');

  const used = [
    ...needed,
    ...['side-band-64k', 'quiet', `object-format=${format}`].filter((each) => capabilities.includes(each)),
  ];
  const commands = updates.map(
    ({ name, from, to }, index) =>
      `${from ?? zeroOid(format)} ${to ?? zeroOid(format)} ${name}${index === 0 ? `\0 ${used.join(' ')}` : ''}`,
  );
  const sections = [
    [...shallow.map((oid) => `shallow ${oid}`), ...commands],
    ...(options.length > 0 ? [options] : []),
  ];
  return sections.map((lines) => lines.map(pktLine).join('') + FLUSH).join('');
}

/** Returns what was said of a ref: why it was refused, or undefined for `ok`. Silence is no success. */
export async function readPushReport(
  outer: PacketReader,
  { capabilities }: Advertisement,
  listener: Listener,
): Promise<(name: ByteString) => ByteString | undefined> {
  const reader = capabilities.includes('side-band-64k')
    ? new PacketReader(readBands(outer, listener))
    : outer;
  const [unpack = '', ...lines] = await readLines(reader);
  for await (const _ of reader.rest());
  const failure = unpack === 'unpack ok' ? undefined : unpack.replace(/^unpack /, '') || 'no report';
  const verdicts = new Map<ByteString, ByteString | undefined>();
  for (const line of lines) {
    const [, word, name = '', reason] = /^(ok|ng) ([^ ]+)(?: (.*))?$/s.exec(line) ?? [];
    if (word) verdicts.set(name, word === 'ok' ? undefined : (reason ?? 'failed'));
  }
  return (name) => failure ?? (verdicts.has(name) ? verdicts.get(name) : 'remote failed to report status');
}
