import { withGrant } from '../accounts/documents.js';
import type { Holdings } from '../accounts/services.js';
import { GitpailError, hasCode, quote } from '../errors.js';
import { admit, openRepository, type RepositoryServices } from './access.js';
import { parseName, showAddress } from './name.js';

/** Answers the accounts' questions about repositories. */
export function holdingsIn(services: RepositoryServices): Holdings {
  const { repositories } = services;
  return {
    async identify(caller, name) {
      const { manifest } = await openRepository(services, caller, parseName(name), 'read').catch((error) => {
        if (!hasCode(error, 'no-repository')) throw error;
        throw new GitpailError(
          'no-repository',
          `there is no repository ${quote(name)} that ${caller?.name} may read`,
        );
      });
      const { id, settings } = manifest.state.manifest;
      return { id, name: showAddress(settings) };
    },

    async requireNone({ id, name }) {
      const owned = (await repositories.list()).filter((each) => each.owner === id && !each.deletedAt);
      if (owned.length === 0) return;
      const names = owned.slice(0, 5).map(showAddress).join(', ') + (owned.length > 5 ? ', ...' : '');
      throw new GitpailError(
        'conflict',
        `account ${name} still owns ${names}: move or delete every repository first`,
      );
    },

    async forget(caller, user) {
      const shared = (await repositories.list()).filter((each) =>
        each.collaborators.some(({ id }) => id === user.id),
      );
      for (const { id } of shared) {
        await repositories.relist(
          await admit(services, caller, await repositories.open(id)),
          ({ collaborators }) => ({
            collaborators: withGrant(collaborators, user, undefined),
          }),
        );
      }
    },
  };
}
