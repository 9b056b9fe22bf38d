import pLimit from 'p-limit';
import { z } from 'zod';
import { listRepositories } from '../repo/listing.js';
import { REPOSITORY_TYPES, type RepositoryType } from '../repo/name.js';
import { type ListedView, listedView, showRepository } from '../repo/views.js';
import { type Api, type ApiRequest, pageQuery } from './api.js';
import { infoAt, infoView } from './info.js';
import { repeated } from './repository-api.js';
import type { HubServices } from './services.js';

const PARALLEL_READS = 16;

/** Any value but these is a yes, as on the Hub. */
const wish = z
  .string()
  .optional()
  .transform((value) => value !== undefined && !/^(false|0)$/i.test(value));

/** Any other parameter is refused, since it may be a filter. */
const listQuery = z.strictObject({
  ...pageQuery.shape,
  author: z.string().optional(),
  search: repeated
    .describe('Words that must all be in NAMESPACE/NAME')
    .pipe(z.array(z.string().max(200)).max(10)),
  filter: repeated.describe('Tags that it must all have').pipe(z.array(z.string()).max(50)),
  pipeline_tag: repeated.describe('The same'),
  gated: wish,
  sort: z
    .enum(['id', 'createdAt', 'lastModified', 'downloads', 'likes', 'likes30d', 'trendingScore'])
    .optional()
    .describe('Downloads and likes are not counted, so those give the order of names'),
  direction: z.enum(['-1', '1']).optional().describe('1 for the oldest first'),
  full: wish.describe('Add all that showing each would give'),
  cardData: wish.describe('Add the card'),
  expand: repeated.describe('Add these fields'),
  config: z.string().optional().describe('Ignored'),
});

type Query = z.output<typeof listQuery> & {
  type?: RepositoryType | undefined;
  deleted?: boolean | undefined;
};

const result = z.array(infoView.partial().extend(listedView.shape));

export function listRoutes(api: Api, services: HubServices): void {
  async function list({ caller, query, raw, paged }: ApiRequest<never, Query, unknown>, type = query.type) {
    const { items, next } = await listRepositories(services, caller, {
      ...query,
      type,
      search: query.search.join(' '),
      tags: [...query.filter, ...query.pipeline_tag],
      by: query.sort === 'createdAt' || query.sort === 'lastModified' ? query.sort : undefined,
      oldestFirst: query.direction === '1',
    });
    if (query.gated) return [];
    const limit = pLimit(PARALLEL_READS);
    return paged({
      items: await Promise.all(items.map((item) => limit(expand, services, item, query, raw.signal))),
      next,
    });
  }

  const ofAllTypes = listQuery.extend({
    type: z.enum(REPOSITORY_TYPES).optional(),
    deleted: z.stringbool().optional(),
  });
  const summary = 'List or search repositories of all types, or the deleted ones';
  api.route({ method: 'get', path: '/api/repos', summary, query: ofAllTypes, result }, (request) =>
    list(request),
  );
  for (const type of REPOSITORY_TYPES) {
    api.route(
      { method: 'get', path: `/api/${type}s`, summary: `List or search ${type}s`, query: listQuery, result },
      (request) => list(request, type),
    );
  }
}

/** What the catalog does not have costs a request for each repository, and is given only when asked for. */
async function expand(
  services: HubServices,
  listed: ListedView,
  query: Query,
  signal: AbortSignal,
): Promise<z.infer<typeof result>[number]> {
  const asked = (...fields: string[]) => query.full || fields.some((field) => query.expand.includes(field));
  const needsObjects = query.cardData || asked('siblings', 'cardData', 'library_name');
  if (query.deleted || !(needsObjects || asked('sha', 'lastModified') || query.sort === 'lastModified')) {
    return listed;
  }
  const repository = await services.repositories.open(listed._id);
  const { state } = repository.manifest;
  const view = showRepository(state);
  if (!needsObjects) return view;
  return infoAt(
    services,
    { packs: services.packs, repository, state, signal },
    view.sha ?? undefined,
    asked('siblings') ? 'paths' : 'none',
  );
}
