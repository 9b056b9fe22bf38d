import { repositoryNotFound } from '../accounts/authorize.js';
import type { AccountRef } from '../accounts/documents.js';
import { GitpailError } from '../errors.js';
import { foldName } from './name.js';
import type { Repository } from './repositories.js';
import type { Settings } from './settings.js';
import type { Amend } from './transaction.js';

/** Leave to change a repository's settings, and the settings on the strength of which it was given. */
export interface Admission {
  readonly repository: Repository;
  readonly actor: AccountRef;
  readonly settings: Settings;
}

/** Commits a change, provided that nothing that the admission rested on has changed first. */
export async function amendSettings(
  { repository, actor, settings: admitted }: Admission,
  amend: Amend,
): Promise<void> {
  const grounds = (settings: Settings) =>
    [
      foldName(settings),
      settings.owner,
      settings.deletedAt,
      settings.collaborators.find(({ id }) => id === actor.id)?.role,
    ].join();
  await repository.transactions.commit({
    actor,
    amend(settings, refs) {
      if (grounds(settings) === grounds(admitted)) return amend(settings, refs);
      if (settings.deletedAt && !admitted.deletedAt) throw repositoryNotFound();
      throw new GitpailError('conflict', 'the repository was being changed by someone else: try again');
    },
  });
}
