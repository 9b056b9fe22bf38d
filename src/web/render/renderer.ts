// Markdown, highlighting and headers are strangers' input to parsers that can take very long. So they have a thread of
// their own, which, unlike those that read packs, is safe to end at any moment.
import { createRequire } from 'node:module';
import pLimit from 'p-limit';
import { Piscina } from 'piscina';
import type { Tasks } from './thread.js';

const PATIENCE_MS = 5000;

export class Renderer {
  #pool: Piscina | undefined;
  readonly #turns = pLimit(1);

  /** Undefined if the input is too much for it. */
  run<Name extends keyof Tasks>(
    name: Name,
    input: Parameters<Tasks[Name]>[0],
    signal: AbortSignal,
  ): Promise<ReturnType<Tasks[Name]> | undefined> {
    return this.#turns(async () => {
      signal.throwIfAborted();
      this.#pool ??= new Piscina({
        filename: createRequire(import.meta.url).resolve('#render-thread'),
        minThreads: 0,
        maxThreads: 1,
        idleTimeout: 5 * 60_000,
        recordTiming: false,
        execArgv: [],
        resourceLimits: { maxOldGenerationSizeMb: 256, maxYoungGenerationSizeMb: 6 },
      }).on('error', () => {});
      try {
        return await this.#pool.run(input, { name, signal: AbortSignal.timeout(PATIENCE_MS) });
      } catch (error) {
        if (
          error instanceof Error &&
          /AbortError|RangeError|OUT_OF_MEMORY/.test(`${error.name} ${'code' in error && error.code}`)
        )
          return undefined;
        throw error;
      }
    });
  }

  async close(): Promise<void> {
    await this.#pool?.destroy();
  }
}
