// The framing of git-lfs-transfer: a first line, `key=value` arguments, and perhaps a delimiter and a body.
import { GitpailError } from '../errors.js';
import { fromText, toText } from '../git/byte-string.js';
import { DELIMITER, encodeLength, FLUSH, lineOf, pktLine } from '../git/pkt-line.js';
import { splitOnce } from './exchange.js';
import type { PacketReader } from './packet-reader.js';
import type { Responder } from './responder.js';

/** The protocol allows 65,515 bytes in a packet. */
const DATA_PACKET = 60 * 1024;

export interface LfsCommand {
  readonly verb: string;
  /** What follows the verb on its line. */
  readonly subject: string;
  readonly args: ReadonlyMap<string, string>;
  readonly body: Body;
}

export interface LfsReply {
  readonly status: number;
  readonly args?: Readonly<Record<string, string | number | undefined>>;
  readonly lines?: readonly string[];
  readonly data?: AsyncIterable<Buffer>;
}

/** Whoever stops reading it early leaves the rest for `skip`. */
export class Body {
  readonly #reader: PacketReader;
  #ended: boolean;
  #failure: unknown;

  constructor(reader: PacketReader, isPresent: boolean) {
    this.#reader = reader;
    this.#ended = !isPresent;
  }

  /** Packets of data, which count against no limit. */
  async *chunks(): AsyncGenerator<Buffer> {
    for (let data = await this.#next(); data; data = await this.#next()) {
      this.#reader.beginRequest();
      yield data;
    }
  }

  async lines(): Promise<string[]> {
    const lines: string[] = [];
    for (let data = await this.#next(); data; data = await this.#next()) lines.push(toText(lineOf(data)));
    return lines;
  }

  /** Fails if the connection has. */
  async skip(): Promise<void> {
    if (this.#failure) throw this.#failure;
    for await (const _ of this.chunks());
  }

  async #next(): Promise<Buffer | undefined> {
    if (this.#ended) return undefined;
    try {
      const packet = await this.#reader.read();
      if (packet.kind === 'data') return packet.data;
      if (packet.kind !== 'flush') throw new GitpailError('bad-request', `unexpected ${packet.kind} packet`);
    } catch (cause) {
      this.#failure =
        cause instanceof GitpailError
          ? cause
          : new GitpailError('bad-request', 'the upload broke off', { cause });
      throw this.#failure;
    }
    this.#ended = true;
    return undefined;
  }
}

export async function readLfsCommand(reader: PacketReader): Promise<LfsCommand> {
  reader.beginRequest();
  const lines: string[] = [];
  let packet = await reader.read();
  for (; packet.kind === 'data'; packet = await reader.read()) lines.push(toText(lineOf(packet.data)));
  const [first = '', ...rest] = lines;
  const [verb, subject] = splitOnce(first, ' ');
  const args = new Map(rest.map((line) => splitOnce(line, '=')));
  return { verb, subject, args, body: new Body(reader, packet.kind === 'delimiter') };
}

export async function sendLfsReply(
  responder: Responder,
  { status, args = {}, lines, data }: LfsReply,
): Promise<void> {
  const frame = (line: string) => pktLine(fromText(line));
  const pairs = Object.entries(args).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}=${value}`,
  );
  const head = [`status ${status}`, ...pairs].map(frame);
  await responder.packets([...head, ...(lines || data ? [DELIMITER] : []), ...(lines ?? []).map(frame)]);
  for await (const chunk of data ?? []) {
    for (let start = 0; start < chunk.length; start += DATA_PACKET) {
      const piece = chunk.subarray(start, start + DATA_PACKET);
      await responder.framed(Buffer.concat([Buffer.from(encodeLength(piece.length)), piece]));
    }
  }
  await responder.packets([FLUSH]);
}
