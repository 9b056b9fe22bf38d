import { z } from 'zod';
import { requireSignIn } from '../accounts/authorize.js';
import type { Caller } from '../accounts/caller.js';
import { GitpailError, hasCode } from '../errors.js';
import { addFirstCommit } from '../repo/first-commit.js';
import {
  createRepository,
  deleteRepository,
  listRepositories,
  moveRepository,
  undeleteRepository,
} from '../repo/lifecycle.js';
import { parseName, REPOSITORY_TYPES, type RepositoryName, showAddress } from '../repo/name.js';
import type { Repository } from '../repo/repositories.js';
import { listedView, repositoryView } from '../repo/views.js';
import { type Api, pageQuery } from './api.js';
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

/** Any other parameter is refused, since it may be a filter. These four ask only for more fields, and are ignored. */
const ignored = z.string().optional().describe('Ignored');

const listQuery = z.strictObject({
  ...pageQuery.shape,
  author: z.string().optional(),
  search: z.string().max(200).optional().describe('Words that must all be in NAMESPACE/NAME'),
  full: ignored,
  expand: ignored,
  config: ignored,
  cardData: ignored,
});

function nameIn(body: z.output<typeof namedBody>, caller: Caller): RepositoryName {
  return { type: body.type, namespace: body.organization ?? requireSignIn(caller).name, name: body.name };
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
      }),
      result: repositoryView.extend({ url: z.string(), name: z.string() }),
    },
    async ({ caller, visitor, body }) => {
      const actor = requireSignIn(caller);
      const name = nameIn(body, caller);
      const url = `${visitor.baseUrl}/${showAddress(name)}`;
      const fill = body.empty
        ? undefined
        : (draft: Repository) => addFirstCommit(services.packs, draft, actor);
      try {
        const created = await createRepository(services, caller, {
          name,
          private: wantsPrivate(body) ?? true,
          fill,
        });
        return { ...created, url, name: created.id };
      } catch (error) {
        throw hasCode(error, 'already-exists') ? new RepositoryExists(error.message, url) : error;
      }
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

  api.route(
    {
      method: 'get',
      path: '/api/repos',
      summary: 'List or search repositories of all types, or the deleted ones',
      query: listQuery.extend({
        type: z.enum(REPOSITORY_TYPES).optional(),
        deleted: z.stringbool().optional(),
      }),
      result: z.array(listedView),
    },
    async ({ caller, query, paged }) => paged(await listRepositories(services, caller, query)),
  );

  for (const type of REPOSITORY_TYPES) {
    api.route(
      {
        method: 'get',
        path: `/api/${type}s`,
        summary: `List or search ${type}s`,
        query: listQuery,
        result: z.array(listedView),
      },
      async ({ caller, query, paged }) => paged(await listRepositories(services, caller, { ...query, type })),
    );
  }
}
