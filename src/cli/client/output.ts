import { once } from 'node:events';
import type { ByteString } from '../../git/byte-string.js';
import type { ProgressDisplay } from '../progress.js';

const HELD = 64 * 1024;

/** Standard output, which takes git's bytes, and standard error, in the order in which they were written to. */
export class Output {
  readonly isTerminal = process.stdout.isTTY === true;
  readonly columns = Number(process.env.COLUMNS) || process.stdout.columns || 80;
  /** Set by `--quiet`. It silences `say` and `note`. */
  isQuiet = false;
  readonly #display: ProgressDisplay;
  #held = '';

  constructor(display: ProgressDisplay) {
    this.#display = display;
  }

  write(text: ByteString): void {
    this.#held += text;
    if (this.#held.length > HELD) this.flush();
  }

  async writeBytes(chunks: Iterable<Buffer>): Promise<void> {
    this.flush();
    for (const chunk of chunks) {
      process.stdout.write(Buffer.from(chunk));
      await this.drained();
    }
  }

  /** What is only for the user's information. */
  say(text: ByteString): void {
    if (!this.isQuiet) this.write(text);
  }

  /** The same on standard error. */
  note(text: ByteString): void {
    if (!this.isQuiet) this.warn(text);
  }

  warn(text: ByteString): void {
    this.flush();
    this.#send(process.stderr, text);
  }

  flush(): void {
    if (this.#held) this.#send(process.stdout, this.#held);
    this.#held = '';
  }

  /** A long output waits here for a slow reader. */
  async drained(): Promise<void> {
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
  }

  /** What a stranger has committed must not be able to command the terminal. */
  #send(stream: NodeJS.WriteStream, text: ByteString): void {
    const caret = (char: string) =>
      `^${String.fromCharCode((char.charCodeAt(char.length - 1) % 0x80) ^ 0x40)}`;
    const shown = stream.isTTY ? text.replace(/[^\t\n -~\x80-\xff]|\xc2[\x80-\x9f]/g, caret) : text;
    this.#display.end();
    stream.write(shown, 'latin1');
  }
}
