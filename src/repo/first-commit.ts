import type { AccountRef } from '../accounts/documents.js';
import { moveRef } from './move-ref.js';
import type { Packs } from './packs.js';
import type { PushTarget } from './push.js';
import { rootCommit } from './refs.js';
import type { Repository } from './repositories.js';

/** Gives a draft one commit, with no files, on its default branch. */
export async function addFirstCommit(packs: Packs, repository: Repository, actor: AccountRef): Promise<void> {
  const nothing = async () => {};
  const target: PushTarget = {
    repository,
    actor,
    confirm: nothing,
    charge: (_size, work) => work(),
    publish: nothing,
    retag: nothing,
    reopen: async () => target,
  };
  const writing = { packs, target, signal: new AbortController().signal };
  await moveRef(writing, repository.manifest.state.head, (attempt) =>
    rootCommit(writing, attempt, undefined, 'Initial commit'),
  );
}
