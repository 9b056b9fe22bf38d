import { join } from 'node:path';
import { z } from 'zod';
import { requireSignIn } from '../accounts/authorize.js';
import type { Caller } from '../accounts/caller.js';
import { GitpailError, hasCode } from '../errors.js';
import { openToWrite } from '../repo/access.js';
import { addFirstCommit } from '../repo/first-commit.js';
import { createRepository, deleteRepository, moveRepository, undeleteRepository } from '../repo/lifecycle.js';
import { parseName, REPOSITORY_TYPES, type RepositoryName, showAddress } from '../repo/name.js';
import type { Repository } from '../repo/repositories.js';
import { listedView, type RepositoryView, repositoryView, showRepository } from '../repo/views.js';
import type { Api, ApiRequest } from './api.js';
import { makeCommit } from './commit.js';
import { readCommit } from './commit-body.js';
import type { HubServices } from './services.js';
import { visibilityFields, wantsPrivate } from './visibility.js';

/** The hub clients need the URL even when the repository was there already. */
export class RepositoryExists extends GitpailError {
  readonly url: string;

  constructor(message: string, url: string) {
    super('already-exists', message);
    this.url = url;
  }
}

const typeField = z
  .enum(REPOSITORY_TYPES)
  .nullish()
  .transform((type) => type ?? 'model');

/** Not strict, because the hub clients add fields for features of the Hub's own. */
const namedBody = z.object({
  name: z.string(),
  organization: z.string().nullish().describe("The namespace; by default the caller's own"),
  type: typeField,
});

function nameIn(body: z.output<typeof namedBody>, caller: Caller): RepositoryName {
  return { type: body.type, namespace: body.organization ?? requireSignIn(caller).name, name: body.name };
}

/** The files are checked before anything is created. */
function createWithFiles(
  services: HubServices,
  { caller, visitor, raw }: ApiRequest<never, unknown, unknown>,
  name: RepositoryName,
  files: readonly unknown[],
  create: () => Promise<unknown>,
): Promise<RepositoryView> {
  const { packs } = services;
  const lines = [
    { key: 'header', value: { summary: 'Add the first files' } },
    ...files.map((value) => ({ key: 'file', value })),
  ];
  return packs.scratch.use(async (folder) => {
    const commit = await readCommit(lines, join(folder, 'contents'));
    await create();
    const target = await openToWrite(services, visitor.identify, name);
    await makeCommit(
      services,
      caller,
      { packs, target, signal: raw.signal },
      { revision: 'HEAD', asPull: false },
      commit,
    );
    return showRepository(target.repository.manifest.state);
  });
}

export function repositoryRoutes(api: Api, services: HubServices): void {
  api.route(
    {
      method: 'post',
      path: '/api/repos/create',
      summary: 'Create a repository: private unless asked otherwise, and with one commit on main',
      body: namedBody.extend({
        ...visibilityFields,
        empty: z.boolean().default(false).describe('Make no commit'),
        files: z.array(z.unknown()).nullish().describe('For a second commit: {path, content, encoding}'),
      }),
      result: repositoryView.extend({ url: z.string(), name: z.string() }),
    },
    async (request) => {
      const { caller, visitor, body } = request;
      const actor = requireSignIn(caller);
      const name = nameIn(body, caller);
      const url = `${visitor.baseUrl}/${showAddress(name)}`;
      const fill = body.empty
        ? undefined
        : (draft: Repository) => addFirstCommit(services.packs, draft, actor);
      const create = () =>
        createRepository(services, caller, { name, private: wantsPrivate(body) ?? true, fill }).catch(
          (error) => {
            throw hasCode(error, 'already-exists') ? new RepositoryExists(error.message, url) : error;
          },
        );
      const created = body.files?.length
        ? await createWithFiles(services, request, name, body.files, create)
        : await create();
      return { ...created, url, name: created.id };
    },
  );

  api.route(
    {
      method: 'delete',
      path: '/api/repos/delete',
      summary: 'Delete a repository, recoverably',
      body: namedBody,
      result: listedView,
    },
    ({ caller, body }) => deleteRepository(services, caller, nameIn(body, caller)),
  );

  api.route(
    {
      method: 'post',
      path: '/api/repos/undelete',
      summary: 'Bring back a deleted repository',
      body: z.strictObject({
        _id: z.string(),
        toRepo: z.string().optional().describe('A new NAMESPACE/NAME'),
      }),
      result: repositoryView,
    },
    ({ caller, body }) => undeleteRepository(services, caller, body._id, body.toRepo),
  );

  api.route(
    {
      method: 'post',
      path: '/api/repos/move',
      summary: 'Rename a repository, or transfer it',
      body: z.object({ fromRepo: z.string(), toRepo: z.string(), type: typeField }),
      result: repositoryView,
    },
    ({ caller, body }) =>
      moveRepository(
        services,
        caller,
        parseName(body.fromRepo, body.type),
        parseName(body.toRepo, body.type),
      ),
  );
}
