// What a client reads in the answers to both a fetch and a push.
import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { ObjectFormat, Oid } from '../git/object-id.js';
import { lineOf } from '../git/pkt-line.js';
import { BANDS } from '../git/side-band.js';
import { namedObjectFormat, requireOid, splitOnce } from './exchange.js';
import type { PacketReader } from './packet-reader.js';

export interface RefListing {
  /** The branch that HEAD points at, if the server says. */
  readonly head: ByteString | undefined;
  /** HEAD is among them, if it leads anywhere. */
  readonly refs: ReadonlyMap<ByteString, Oid>;
  /** For each annotated tag's ref, what it is a tag of. */
  readonly peeled: ReadonlyMap<ByteString, Oid>;
}

export interface Advertisement {
  readonly version: 0 | 2;
  readonly format: ObjectFormat;
  readonly capabilities: readonly ByteString[];
  /** Version 2 has to be asked. */
  readonly listing: RefListing | undefined;
  /** In version 0, the commits whose parents the server lacks. */
  readonly shallow: readonly Oid[];
}

/** Given each line that the server has for the user. */
export type Listener = (line: ByteString) => void;

export async function readAdvertisement(reader: PacketReader): Promise<Advertisement> {
  let lines = await readLines(reader);
  if (lines[0]?.startsWith('# service=')) lines = await readLines(reader);
  if (lines[0] === 'version 2') {
    return {
      version: 2,
      format: namedObjectFormat(lines),
      capabilities: lines,
      listing: undefined,
      shallow: [],
    };
  }

  const refLines = lines.filter((line) => !/^(version|shallow) /.test(line));
  const capabilities = splitOnce(refLines[0] ?? '', '\0')[1].split(' ');
  const format = namedObjectFormat(capabilities);
  const head = capabilities.find((each) => each.startsWith('symref=HEAD:'))?.slice('symref=HEAD:'.length);
  const listing = listingOf(
    refLines.map((line) => splitOnce(line, '\0')[0]),
    format,
    head,
  );
  const shallow = lines.flatMap((line) =>
    line.startsWith('shallow ') ? requireOid(line.slice('shallow '.length), format) : [],
  );
  return { version: 0, format, capabilities, listing, shallow };
}

/** Of the lines of either version. */
export function listingOf(
  lines: readonly ByteString[],
  format: ObjectFormat,
  head: ByteString | undefined,
): RefListing {
  const [refs, peeled] = [new Map<ByteString, Oid>(), new Map<ByteString, Oid>()];
  for (const line of lines) {
    const [oid = '', name = '', ...attributes] = line.split(' ');
    if (oid === 'unborn' || (name !== 'HEAD' && !name.startsWith('refs/'))) continue;
    (name.endsWith('^{}') ? peeled : refs).set(name.replace(/\^\{\}$/, ''), requireOid(oid, format));
    const target = attributes.find((each) => each.startsWith('peeled:'));
    if (target) peeled.set(name, requireOid(target.slice('peeled:'.length), format));
  }
  return { head, refs, peeled };
}

/** Up to the next flush. Lines that come before the bands, and that no band's number can be taken for, go to `onLine`. */
export async function* readBands(
  reader: PacketReader,
  listener: Listener,
  onLine?: Listener,
): AsyncGenerator<Buffer> {
  let said = '';
  for (let packet = await reader.read(); packet.kind !== 'flush'; packet = await reader.read()) {
    reader.beginRequest();
    if (packet.kind !== 'data') continue;
    const [band, data] = [packet.data[0], packet.data.subarray(1)];
    if (band === BANDS.data) yield data;
    else if (band === BANDS.error) throw refusal(lineOf(data));
    else if (band === BANDS.progress) {
      const lines = (said + data.toString('latin1')).split(/\r?\n/);
      // What a carriage return follows was a passing state.
      const lastState = (line: ByteString) => line.slice(line.lastIndexOf('\r', line.length - 2) + 1);
      said = lastState(lines.pop() ?? '');
      for (const line of lines) listener(lastState(line));
    } else {
      const line = checked(lineOf(packet.data));
      onLine?.(line);
    }
  }
  if (said && !said.endsWith('\r')) listener(said);
}

export async function readLines(reader: PacketReader): Promise<ByteString[]> {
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
