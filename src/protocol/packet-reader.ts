import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import { decodePacket, lineOf, type Packet } from '../git/pkt-line.js';

/** A request's lines are held in memory. This is room for half a million ref updates, or a million haves. */
const MAX_REQUEST_BYTES = 64 * 1024 * 1024;

/** Reads pkt-lines from a stream, and then hands over the raw bytes that follow them. */
export class PacketReader {
  readonly #source: AsyncIterator<Buffer>;
  #buffered: Buffer = Buffer.alloc(0);
  #packetBytes = 0;

  constructor(source: AsyncIterable<Buffer>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  async read(): Promise<Packet> {
    let decoded = decodePacket(this.#buffered);
    while (!decoded.complete) {
      await this.#fill(decoded.length);
      decoded = decodePacket(this.#buffered);
    }
    this.#buffered = this.#buffered.subarray(decoded.length);
    this.#packetBytes += decoded.length;
    if (this.#packetBytes > MAX_REQUEST_BYTES) {
      throw new GitpailError(
        'too-large',
        `the request has over ${MAX_REQUEST_BYTES / 1024 / 1024} MiB of pkt-lines`,
      );
    }
    return decoded.packet;
  }

  /** Counts towards the limit afresh. */
  beginRequest(): void {
    this.#packetBytes = 0;
  }

  /** Waits until there is either something more to read, or the end of the stream. */
  async ended(): Promise<boolean> {
    while (this.#buffered.length === 0) {
      const next = await this.#source.next();
      if (next.done) return true;
      this.#buffered = next.value;
    }
    return false;
  }

  /** The lines up to the next flush. */
  async *lines(): AsyncGenerator<ByteString> {
    for (let packet = await this.read(); packet.kind !== 'flush'; packet = await this.read()) {
      if (packet.kind !== 'data') throw new GitpailError('bad-request', `unexpected ${packet.kind} packet`);
      yield lineOf(packet.data);
    }
  }

  /** What follows the last packet read, as it arrives. */
  async *rest(): AsyncGenerator<Buffer> {
    if (this.#buffered.length > 0) yield this.#buffered;
    this.#buffered = Buffer.alloc(0);
    for (let next = await this.#source.next(); !next.done; next = await this.#source.next()) yield next.value;
  }

  /** Lets go of the stream. */
  async close(): Promise<void> {
    await this.#source.return?.();
  }

  async #fill(length: number): Promise<void> {
    const chunks = [this.#buffered];
    for (let have = this.#buffered.length; have < length; ) {
      const next = await this.#source.next();
      if (next.done) {
        const where = have > 0 ? 'in the middle of a pkt-line' : 'before it is complete';
        throw new GitpailError('bad-request', `the request ends ${where}`);
      }
      chunks.push(next.value);
      have += next.value.length;
    }
    this.#buffered = Buffer.concat(chunks);
  }
}
