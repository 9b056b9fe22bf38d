import { type ByteString, fromText } from '../git/byte-string.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import { type Band, encodeBand, type SideBand } from '../git/side-band.js';

/** As git's own server does, so that a proxy does not take long work for a dead connection. */
const KEEP_ALIVE_MS = 5000;
const BATCH_LENGTH = 64 * 1024;
const LEND_FROM = 16 * 1024;

/**
 * Resolves when there is room for more, and rejects if the peer has gone. It may keep the bytes, unless they are
 * `lent`. Nothing follows those that are the `last`, so they can go out together with the end of the response.
 */
export type Send = (bytes: Buffer, how?: 'lent' | 'last') => Promise<void>;

export const SERVICES = ['git-upload-pack', 'git-receive-pack', 'git-upload-archive'] as const;

export type Service = (typeof SERVICES)[number];

/** The sending half of an exchange. It knows how an error can be told at each stage. */
export class Responder {
  readonly #send: Send;
  /** `lines` until the bulk of the response begins, in side-band packets or bare. */
  #framing: 'lines' | 'bare' | SideBand = 'lines';
  #hasSentData = false;
  #frames = Buffer.alloc(0);

  constructor(send: Send) {
    this.#send = send;
  }

  /** Sends packets that are framed already. */
  async packets(packets: Iterable<ByteString>): Promise<void> {
    for (const batch of inBatches(packets)) await this.#send(batch);
  }

  /** The same for bytes, which it may keep. */
  framed(bytes: Buffer, how?: 'last'): Promise<void> {
    return this.#send(bytes, how);
  }

  /** Frames the bulk of the response from here on. */
  beginData(sideBand: SideBand | undefined): void {
    this.#framing = sideBand ?? 'bare';
  }

  /** The caller may reuse `bytes` afterwards. */
  data(bytes: Buffer): Promise<void> {
    this.#hasSentData = true;
    if (this.#framing === 'bare') return this.#send(bytes, 'lent');
    if (this.#framing === 'lines' || bytes.length < LEND_FROM) return this.#onBand('data', bytes);
    const reuse = (size: number) => {
      if (this.#frames.length < size) this.#frames = Buffer.allocUnsafe(size + LEND_FROM);
      return this.#frames.subarray(0, size);
    };
    return this.#send(encodeBand(this.#framing, 'data', bytes, reuse), 'lent');
  }

  /** Git shows this after "remote: ". Without side-band there is no way to send it. */
  progress(text: string): Promise<void> {
    return this.#onBand('progress', Buffer.from(text));
  }

  async endData(): Promise<void> {
    if (this.#framing !== 'bare') await this.packets([FLUSH]);
    this.#framing = 'lines';
  }

  /** Sends empty packets for as long as `work` takes. */
  async keepAlive<T>(work: () => Promise<T>): Promise<T> {
    let sending = false;
    const timer = setInterval(async () => {
      if (sending) return;
      sending = true;
      // If the peer has gone, `work` finds out for itself.
      await this.#onBand('data', Buffer.alloc(0)).catch(() => {});
      sending = false;
    }, KEEP_ALIVE_MS);
    try {
      return await work();
    } finally {
      clearInterval(timer);
    }
  }

  /** Ends the exchange with a message that git prints. */
  fail(message: string): Promise<void> {
    const inLines = this.#framing === 'lines' || (this.#framing === 'bare' && !this.#hasSentData);
    if (inLines) return this.packets([pktLine(`ERR ${fromText(message)}`)]);
    return this.#onBand('error', Buffer.from(`${message}\n`));
  }

  async #onBand(band: Band, bytes: Buffer): Promise<void> {
    if (this.#framing === 'lines' || this.#framing === 'bare') return;
    await this.#send(encodeBand(this.#framing, band, bytes));
  }
}

export function* inBatches(packets: Iterable<ByteString>): Generator<Buffer> {
  let batch = '';
  for (const packet of packets) {
    batch += packet;
    if (batch.length < BATCH_LENGTH) continue;
    yield Buffer.from(batch, 'latin1');
    batch = '';
  }
  if (batch) yield Buffer.from(batch, 'latin1');
}
