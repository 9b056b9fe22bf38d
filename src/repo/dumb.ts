// The packs of the dumb protocol. jobs/dumb-packs.ts says what is offered, and why.
import { GitpailError } from '../errors.js';
import { type BlockFile, openUnchecked } from '../store/checked-file.js';
import { ask, type Reading } from './fetch.js';
import { ForwardReader } from './forward-reader.js';
import type { RepositoryState } from './state.js';

export class DumbPacks {
  readonly #listings = new WeakMap<RepositoryState, ReadonlyMap<string, number>>();

  /** By checksum. The same refs give the same names on every node. */
  async list(reading: Reading): Promise<ReadonlyMap<string, number>> {
    const { packs, state } = reading;
    const listing =
      this.#listings.get(state) ??
      (await packs.scratch.use((folder) => ask(reading, 'listDumbPacks', { folder })));
    this.#listings.set(state, listing);
    return listing;
  }

  /** Lends `consume` a listed pack or its index. */
  async withFile(
    reading: Reading,
    checksum: string,
    file: 'pack' | 'idx',
    consume: (reader: ForwardReader, size: number) => Promise<void>,
  ): Promise<void> {
    const { packs, state } = reading;
    const pack = (await this.list(reading)).get(checksum) ?? -1;
    const stored = state.manifest.packs[pack];
    if (!stored) {
      throw new GitpailError(
        'not-found',
        'there is no such pack: the repository may have changed, so try again',
      );
    }

    const lend = (opened: BlockFile) =>
      consume(new ForwardReader(opened), opened.size).finally(() => opened.close());
    await packs.scratch.use(async (folder) => {
      const path = await ask(reading, 'writeDumbFile', { folder, pack, file });
      if (!path) {
        return packs.use(state.manifest, [stored], async ({ open }) => lend(await open(stored)));
      }
      return lend(await openUnchecked(path));
    });
  }
}
