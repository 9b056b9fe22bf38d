// What a client command has from its caller.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type ErrorCode, GitpailError } from '../errors.js';
import { type ByteString, fromText } from '../git/byte-string.js';

const BUSY_MS = 50;

/** Says that a step has begun. The result is told of each lot of bytes that the step moves, or of files if so asked. */
export type Progress = (step: string, total?: number, unit?: 'bytes' | 'files') => (amount: number) => void;

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

export interface ContextOptions {
  /** In place of `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
  /** Settings that override git's files, as `git -c` gives them. */
  readonly config?: Readonly<Record<string, string>> | undefined;
  /** Stops the work, and leaves the repository valid. */
  readonly signal?: AbortSignal | undefined;
  readonly progress?: Progress | undefined;
  /** Given each warning, hint and line from a server. */
  readonly onMessage?: ((line: string) => void) | undefined;
  /** Called when a server wants credentials, and there are none for it. */
  readonly askCredentials?:
    | ((origin: string, username?: string) => Promise<Credentials | undefined>)
    | undefined;
}

export class Context {
  readonly options: ContextOptions;
  readonly env: NonNullable<ContextOptions['env']>;
  readonly signal: AbortSignal | undefined;
  readonly progress: Progress;
  readonly tell: (line: string) => void;
  #pausedAt = Date.now();

  constructor(options: ContextOptions) {
    this.options = options;
    this.env = options.env ?? process.env;
    this.signal = options.signal;
    this.progress = options.progress ?? (() => () => {});
    this.tell = options.onMessage ?? (() => {});
  }

  /** Undefined if it is empty. */
  variable(name: string): ByteString | undefined {
    return fromText(this.env[name] ?? '') || undefined;
  }

  /** Files are read and written synchronously, which is several times as fast. So long loops call this. */
  async pause(): Promise<void> {
    if (Date.now() - this.#pausedAt > BUSY_MS) {
      await nextTurn();
      this.#pausedAt = Date.now();
    }
    this.signal?.throwIfAborted();
  }
}

/** What git reports as an `error` and exit code 1, where any other failure is `fatal` and 128. */
export class Refusal extends GitpailError {
  constructor(message: string, code: ErrorCode = 'conflict') {
    super(code, message);
  }
}
