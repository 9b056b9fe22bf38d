import type { ByteString } from '../byte-string.js';

/** Reads the `name value` lines that open a commit or a tag, in the fixed order that git demands. */
export class HeaderReader {
  readonly #content: Buffer;
  #offset = 0;

  constructor(content: Buffer) {
    this.#content = content;
  }

  /** Consumes the next line and returns its value, provided that it has this name. */
  take(name: string): ByteString | undefined {
    const valueStart = this.#offset + name.length + 1;
    if (this.#content.toString('latin1', this.#offset, valueStart) !== `${name} `) return undefined;
    const end = this.#content.indexOf(0x0a, valueStart);
    if (end < 0) return undefined;
    this.#offset = end + 1;
    return this.#content.toString('latin1', valueStart, end);
  }
}
