export const SPARE_SIZE = 512 * 1024;

/** Buffers of one size that a thread uses again, since fresh memory costs more than most work that is done in it. */
export class Spares {
  readonly #buffers: Buffer[] = [];

  take(): Buffer {
    return this.#buffers.pop() ?? Buffer.allocUnsafeSlow(SPARE_SIZE);
  }

  /** One of another size is let go. */
  give(buffer: Buffer): void {
    if (buffer.length === SPARE_SIZE) this.#buffers.push(buffer);
  }

  keepAtMost(count: number): void {
    this.#buffers.splice(count);
  }
}
