// From a page's URL to its repository, revision and path.
import type { Role } from '../../accounts/roles.js';
import { GitpailError, quote } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX, PULL_PREFIX, TAG_PREFIX } from '../../git/ref-name.js';
import { openRepository, openToWrite } from '../../repo/access.js';
import { type Reading, run } from '../../repo/fetch.js';
import type { FileInfo } from '../../repo/jobs/browse.js';
import type { Writing } from '../../repo/move-ref.js';
import { REPOSITORY_TYPES, type RepositoryName, showAddress } from '../../repo/name.js';
import type { Repository } from '../../repo/repositories.js';
import { findRevisionByBytes, resolveRef } from '../../repo/revision.js';
import { describe } from '../../repo/settings.js';
import { encodeName, encodePath } from '../urls.js';
import type { Visit } from '../visit.js';

export interface Opened extends Reading {
  readonly visit: Visit;
  readonly repository: Repository;
  readonly name: RepositoryName;
  /** The path of its first page. */
  readonly home: string;
  readonly mayWrite: boolean;
  readonly mayAdminister: boolean;
}

export async function open(visit: Visit, need: Role = 'read'): Promise<Opened> {
  const { services, caller, params, here, signal } = visit;
  const address = {
    type: REPOSITORY_TYPES.find((each) => here.startsWith(`/${each}s/`)),
    namespace: params.namespace ?? '',
    name: (params.name ?? '').replace(/\.git$/, ''),
  };
  const repository = await openRepository(services, caller, address, need);
  const { state } = repository.manifest;
  const { type, namespace, name } = state.manifest.settings;
  const may = (role: Role) => services.authorizer.has(caller, role, describe(state.manifest));
  return {
    visit,
    repository,
    state,
    signal,
    packs: services.packs,
    name: { type, namespace, name },
    home: `/${showAddress({ type, namespace, name })}`,
    mayWrite: await may('write'),
    mayAdminister: await may('admin'),
  };
}

/** The first arguments of each job on a repository's settings. */
export async function subjectOf(visit: Visit) {
  return [visit.services, visit.caller, (await open(visit)).name] as const;
}

export async function writingTo({
  visit: { services, caller },
  name,
  packs,
  signal,
}: Opened): Promise<Writing> {
  return { packs, signal, target: await openToWrite(services, async () => caller, name) };
}

export interface Place extends Opened {
  readonly revision: ByteString;
  /** Undefined for a default branch that has no commit yet. */
  readonly commit: Oid | undefined;
  readonly path: ByteString;
  /** The ref that an edit would go on, if the revision is one that can have any. */
  readonly branch: ByteString | undefined;
}

/** The Hub escapes the slashes in a branch's name, but other hosts do not, so both will do. */
export async function openPlace(visit: Visit, need?: Role): Promise<Place> {
  const opened = await open(visit, need);
  const { state } = opened;
  const segments = visit.rest.length > 0 ? visit.rest : [revisionOf(opened, state.head)];
  const length =
    1 +
    Math.max(
      0,
      segments.slice(0, 10).findIndex((_, last) => resolveRef(state, segments.slice(0, last + 1).join('/'))),
    );
  const revision = segments.slice(0, length).join('/');
  const ref = resolveRef(state, revision);
  const commit = await findRevisionByBytes(opened, revision);
  const name = ref?.name ?? (!commit || revision === 'main' ? state.head : '');
  const branch = name.startsWith(BRANCH_PREFIX) || name.startsWith(PULL_PREFIX) ? name : undefined;
  return { ...opened, revision, commit, branch, path: segments.slice(length).join('/') };
}

/** The shortest name that means a ref, though a tag may have a branch's. */
export function revisionOf({ state }: Opened, ref: ByteString): ByteString {
  const short = ref.replace(new RegExp(`^(${BRANCH_PREFIX}|${TAG_PREFIX})`), '');
  return (resolveRef(state, short)?.name ?? ref) === ref ? short : ref;
}

type View = 'tree' | 'blob' | 'commits' | 'edit' | 'delete' | 'new' | 'upload' | 'resolve' | 'raw' | 'media';

export function pathTo(
  { home, revision }: Pick<Place, 'home' | 'revision'>,
  view: View,
  path: ByteString = '',
): string {
  return `${home}/${view}/${encodeName(revision)}${path && `/${encodePath(path)}`}`;
}

export async function findFile(place: Place, path = place.path): Promise<FileInfo | undefined> {
  return (
    await run(place, 'describePaths', { commit: place.commit, paths: [path], withLastCommit: false })
  )[0];
}

export async function requireFile(place: Place): Promise<FileInfo> {
  const file = await findFile(place);
  if (file) return file;
  throw new GitpailError(
    'no-entry',
    `there is no file ${quote(toText(place.path))} at ${quote(toText(place.revision))}`,
  );
}

/** For what follows from the ids in `question` alone. The caller has seen to it that the reader may know of those. */
export function remembered<T>(
  opened: Opened,
  question: unknown[],
  compute: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const key = JSON.stringify(['page', opened.state.manifest.id, ...question]);
  async function measured(signal: AbortSignal) {
    const value = await compute(signal);
    return { value, bytes: 2 * (key.length + JSON.stringify([value]).length) };
  }
  return opened.packs.answers.use(key, opened.signal, measured, (value) => value);
}
