import { z } from 'zod';
import type { Caller } from '../accounts/caller.js';
import { grantView } from '../accounts/views.js';
import { openRepository } from '../repo/access.js';
import {
  listCollaborators,
  listProtections,
  protect,
  removeCollaborator,
  type SettingsChange,
  setCollaborator,
  unprotect,
  updateSettings,
} from '../repo/configure.js';
import type { RepositoryName } from '../repo/name.js';
import { retag } from '../repo/tags.js';
import { protectionView, type RepositoryView, repositoryView, showRepository } from '../repo/views.js';
import type { Api } from './api.js';
import { lfsChangeIn, lfsFields, lfsSettingsView, showLfsSettings } from './lfs-settings.js';
import { roleBody } from './organization-routes.js';
import type { RepositoryApi } from './repository-api.js';
import type { HubServices } from './services.js';
import { visibilityFields, wantsPrivate } from './visibility.js';

const settingsBody = z.strictObject({
  ...visibilityFields,
  ...lfsFields,
  defaultBranch: z.string().optional(),
  gated: z.literal(false, 'gated repositories are not supported').optional(),
});

const protectionBody = z.strictObject({
  pattern: protectionView.shape.pattern,
  allowForce: z.boolean().default(false),
  allowDelete: z.boolean().default(false),
  pushers: protectionView.shape.pushers.default(null),
});

/** Another default branch may have another card. */
export async function changeSettings(
  services: HubServices,
  caller: Caller,
  name: RepositoryName,
  change: SettingsChange,
): Promise<RepositoryView> {
  const view = await updateSettings(services, caller, name, change);
  if (change.defaultBranch === undefined) return view;
  const repository = await services.repositories.open(view._id);
  await retag(services.repositories, services.packs, repository);
  return showRepository(repository.manifest.state);
}

export function settingsRoutes(api: Api, repo: RepositoryApi): void {
  const { base, services, type } = repo;
  const nameIn = ({ namespace, name }: { namespace: string; name: string }) => ({ type, namespace, name });

  for (const [suffix, need] of [
    ['', 'read'],
    ['/write', 'write'],
  ] as const) {
    api.route(
      { method: 'get', path: `${base}/auth-check${suffix}`, summary: `Check for ${need} access` },
      async ({ caller, params }) => {
        await openRepository(services, caller, nameIn(params), need);
      },
    );
  }
  api.route(
    {
      method: 'put',
      path: `${base}/settings`,
      summary: 'Set the visibility, the default branch or the LFS rules',
      body: settingsBody,
      result: repositoryView,
    },
    async ({ caller, params, body }) =>
      changeSettings(services, caller, nameIn(params), {
        private: wantsPrivate(body),
        defaultBranch: body.defaultBranch,
        lfs: lfsChangeIn(body),
      }),
  );

  api.route(
    {
      method: 'get',
      path: `${base}/settings/lfs`,
      summary: 'Show the LFS rules, and where each comes from',
      result: lfsSettingsView,
    },
    async ({ caller, params }) => {
      const { manifest } = await openRepository(services, caller, nameIn(params), 'read');
      return showLfsSettings(services.lfs.rules, manifest.state.manifest.settings.lfs);
    },
  );

  const collaborators = `${base}/collaborators` as const;
  api.route(
    { method: 'get', path: collaborators, summary: 'List the collaborators', result: z.array(grantView) },
    ({ caller, params }) => listCollaborators(services, caller, nameIn(params)),
  );
  api.route(
    {
      method: 'put',
      path: `${collaborators}/{user}`,
      summary: 'Add a collaborator, or change their role',
      body: roleBody,
      result: grantView,
    },
    ({ caller, params, body }) =>
      setCollaborator(services, caller, nameIn(params), { user: params.user, ...body }),
  );
  api.route(
    { method: 'delete', path: `${collaborators}/{user}`, summary: 'Remove a collaborator' },
    ({ caller, params }) => removeCollaborator(services, caller, nameIn(params), params.user),
  );

  const rules = `${base}/protected-refs` as const;
  api.route(
    {
      method: 'get',
      path: rules,
      summary: 'List the rules that protect refs',
      result: z.array(protectionView),
    },
    ({ caller, params }) => listProtections(services, caller, nameIn(params)),
  );
  api.route(
    {
      method: 'put',
      path: rules,
      summary: 'Add a rule, or replace the one for its pattern',
      body: protectionBody,
      result: protectionView,
    },
    ({ caller, params, body }) => protect(services, caller, nameIn(params), body),
  );
  api.route(
    { method: 'delete', path: rules, summary: 'Remove a rule', query: z.object({ pattern: z.string() }) },
    ({ caller, params, query }) => unprotect(services, caller, nameIn(params), query.pattern),
  );
}
