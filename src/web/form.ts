// What a browser has posted.
import { GitpailError, quote } from '../errors.js';
import { parseBytes } from '../units.js';

/** Room for the largest file that can be edited, with every byte escaped. */
const MAX_BODY = 4 * 1024 * 1024;

export class Posted {
  readonly #fields: URLSearchParams;

  private constructor(fields: URLSearchParams) {
    this.#fields = fields;
  }

  static async read(request: Request): Promise<Posted> {
    const chunks: Uint8Array[] = [];
    let length = 0;
    for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
      length += chunk.length;
      if (length > MAX_BODY) throw new GitpailError('too-large', 'the form is too large');
      chunks.push(chunk);
    }
    return new Posted(new URLSearchParams(Buffer.concat(chunks).toString()));
  }

  has(name: string): boolean {
    return this.#fields.has(name);
  }

  /** What would take long to type again. */
  get writing(): string {
    return this.exact('content') || this.exact('comment') || this.exact('description');
  }

  /** As it was typed. The last counts, so that a button can override a hidden field. */
  exact(name: string): string {
    return this.#fields.getAll(name).at(-1) ?? '';
  }

  text(name: string): string {
    return this.exact(name).replaceAll('\r\n', '\n').replaceAll('\0', '').trim();
  }

  /** With commas or spaces between them. Null if there are none. */
  list(name: string): string[] | null {
    return this.text(name).match(/[^\s,]+/g);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice {
    return this.#parsed(
      name,
      (text) => choices.find((each) => each === text),
      `one of ${choices.join(', ')}`,
    );
  }

  /** Null if the field is empty. */
  count(name: string): number | null {
    const parse = (text: string) => (/^[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined);
    return this.text(name) ? this.#parsed(name, parse, 'a whole number from 1') : null;
  }

  /** The same. */
  size(name: string): number | null {
    return this.text(name) ? this.#parsed(name, parseBytes, 'a size, such as 500MB or 10GiB') : null;
  }

  /** From two fields, so that a slip cannot lock the user out. */
  newPassword(): string {
    if (this.exact('password') === this.exact('again')) return this.exact('password');
    throw new GitpailError('bad-request', 'the two passwords differ');
  }

  #parsed<T>(name: string, parse: (text: string) => T | undefined, wanted: string): T {
    const value = parse(this.text(name));
    if (value === undefined)
      throw new GitpailError('bad-request', `${quote(this.text(name))} is not ${wanted}`);
    return value;
  }
}
