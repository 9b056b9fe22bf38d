// Listing and searching repositories.
import pLimit from 'p-limit';
import type { Caller } from '../accounts/caller.js';
import { sameName } from '../accounts/name.js';
import { type Page, type PageRequest, pageOf } from '../accounts/page.js';
import { compareBytes } from '../git/byte-string.js';
import type { RepositoryServices } from './access.js';
import type { RepositoryType } from './name.js';
import type { Described } from './settings.js';
import { type ListedView, modifiedAt, showListed } from './views.js';

const PARALLEL_READS = 32;
/** Later than any date, in milliseconds. */
const END_OF_TIME = 1e15;

export interface RepositoryQuery extends PageRequest {
  readonly type?: RepositoryType | undefined;
  readonly author?: string | undefined;
  /** Words that must all be in `NAMESPACE/NAME`. */
  readonly search?: string | undefined;
  /** It must have them all. */
  readonly tags?: readonly string[] | undefined;
  /** Newest first, unless `oldestFirst`. Only the manifests know `lastModified`, so that reads them all. */
  readonly by?: 'createdAt' | 'lastModified' | undefined;
  readonly oldestFirst?: boolean | undefined;
  /** The deleted repositories that the caller could bring back, in place of the live ones. */
  readonly deleted?: boolean | undefined;
}

/** By default in order of name. The cursor is a place in the order, so a change between pages repeats and skips no other. */
export async function listRepositories(
  services: RepositoryServices,
  caller: Caller,
  query: RepositoryQuery,
): Promise<Page<ListedView>> {
  const { repositories, authorizer } = services;
  const { deleted = false, cursor, limit } = query;
  await authorizer.authorize(caller, { on: 'public' });
  const [all, mayKnow] = await Promise.all([
    repositories.list(),
    authorizer.filter(caller, deleted ? 'admin' : 'read'),
  ]);
  const matches = matcherFor(query);
  const matching = all.filter(
    (each) => (each.deletedAt !== null) === deleted && matches(each) && mayKnow(each),
  );

  const times = await timesOf(services, matching, query);
  const found = matching
    .map((repository, index) => ({
      repository,
      place: `${times[index] ?? ''}${pathOf(repository)},${repository.id}`,
    }))
    .filter(({ place }) => place > cursor)
    .sort((a, b) => compareBytes(a.place, b.place));
  return pageOf(
    found,
    limit,
    ({ place }) => place,
    ({ repository }) => showListed(repository),
  );
}

function pathOf({ namespace, name }: Described): string {
  return `${namespace}/${name}`.toLowerCase();
}

function matcherFor({
  type,
  author,
  search,
  tags = [],
}: RepositoryQuery): (repository: Described) => boolean {
  const words = search?.toLowerCase().split(/\s+/) ?? [];
  return (repository) =>
    (!type || repository.type === type) &&
    (!author || sameName(repository.namespace, author)) &&
    words.every((word) => pathOf(repository).includes(word)) &&
    tags.every((wanted) => repository.tags?.some((tag) => tag.toLowerCase() === wanted.toLowerCase()));
}

/** As text that sorts in the order asked for. */
async function timesOf(
  { repositories }: RepositoryServices,
  listed: readonly Described[],
  { by, oldestFirst }: RepositoryQuery,
): Promise<string[]> {
  if (!by) return [];
  const limit = pLimit(PARALLEL_READS);
  const readTime = async (id: string) => modifiedAt((await repositories.open(id)).manifest.state.manifest);
  const times = await Promise.all(
    listed.map(({ id, createdAt }) => (by === 'createdAt' ? createdAt : limit(readTime, id))),
  );
  return times.map(Date.parse).map((time) => `${oldestFirst ? time : END_OF_TIME - time},`.padStart(17, '0'));
}
