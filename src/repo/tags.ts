// The tags of the default branch's card are copied into the catalog, so that a listing can filter by them.
import { isDeepStrictEqual } from 'node:util';
import type { AccountRef } from '../accounts/documents.js';
import { type CardData, labelsOf } from './card.js';
import { run } from './fetch.js';
import type { Packs } from './packs.js';
import type { Repositories, Repository } from './repositories.js';
import type { RepositoryState } from './state.js';

const MAX_ATTEMPTS = 3;
const SERVER: AccountRef = { id: '0'.repeat(32), name: '(server)' };

export function hasTagsOf({ manifest: { settings } }: RepositoryState, card: CardData | undefined): boolean {
  const { tags = [], pipelineTag } = settings;
  return isDeepStrictEqual({ tags, pipelineTag }, labelsOf(settings.type, card));
}

/** It follows the change to the card, and never fails. If it is cut short, the next look at the card makes up for it. */
export async function retag(repositories: Repositories, packs: Packs, repository: Repository): Promise<void> {
  const signal = new AbortController().signal;
  async function bringUpToDate(): Promise<void> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const { state } = repository.manifest;
      const commit = state.refs.get(state.head)?.oid;
      const { card } = await run({ packs, state, signal }, 'summarize', { commit, files: 'none' });
      if (hasTagsOf(state, card)) return;
      await repositories.relist(
        { repository, actor: SERVER, settings: state.manifest.settings },
        ({ type, head }, refs) => (refs.get(head)?.oid === commit ? labelsOf(type, card) : {}),
      );
    }
  }
  await repository.turns.take('tags', bringUpToDate).catch(() => {});
}
