import type { Directory } from './directory.js';
import type { AccountRef, TokenRecord } from './documents.js';

/** A use is noted only if the recorded one is older than this. */
const PRECISION_MS = 10 * 60 * 1000;

/** Gathers when tokens were used, to be written now and then rather than with each request. */
export class TokenUsage {
  readonly #directory: Directory;
  /** By the id of the token. */
  readonly #unwritten = new Map<string, { user: AccountRef; time: string }>();

  constructor(directory: Directory) {
    this.#directory = directory;
  }

  note(user: AccountRef, token: TokenRecord): void {
    if (token.lastUsedAt && Date.now() - Date.parse(token.lastUsedAt) < PRECISION_MS) return;
    this.#unwritten.set(token.id, { user, time: new Date().toISOString() });
  }

  lastUsed(token: TokenRecord): string | null {
    return this.#unwritten.get(token.id)?.time ?? token.lastUsedAt;
  }

  /** One write for each user. A time that cannot be written is dropped: the token's next use notes it again. */
  async flush(): Promise<void> {
    const uses = new Map(this.#unwritten);
    const users = new Map([...uses.values()].map(({ user }) => [user.id, user]));
    const stamp = (token: TokenRecord) => {
      const time = uses.get(token.id)?.time;
      return time && time > (token.lastUsedAt ?? '') ? { ...token, lastUsedAt: time } : token;
    };
    const write = (user: AccountRef) =>
      this.#directory.change('user', user, (current) => ({ ...current, tokens: current.tokens.map(stamp) }));
    await Promise.allSettled([...users.values()].map(write));
    for (const id of uses.keys()) this.#unwritten.delete(id);
  }
}
