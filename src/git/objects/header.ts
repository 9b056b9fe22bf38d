import type { ByteString } from '../byte-string.js';

/** Reads the `name value` lines that open a commit or a tag, in the fixed order that git demands. */
export class HeaderReader {
  readonly #content: Buffer;
  #offset = 0;

  constructor(content: Buffer) {
    this.#content = content;
  }

  /** How many bytes follow the lines that have been taken. */
  get remaining(): number {
    return this.#content.length - this.#offset;
  }

  nextIs(name: string): boolean {
    return this.#content.toString('latin1', this.#offset, this.#offset + name.length + 1) === `${name} `;
  }

  /** Consumes the next line and returns its value, provided that it has this name. */
  take(name: string): ByteString | undefined {
    if (!this.nextIs(name)) return undefined;
    const valueStart = this.#offset + name.length + 1;
    const end = this.#content.indexOf(0x0a, valueStart);
    if (end < 0) return undefined;
    this.#offset = end + 1;
    return this.#content.toString('latin1', valueStart, end);
  }
}
