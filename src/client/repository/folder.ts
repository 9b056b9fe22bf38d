// Where a repository is on this machine, as git lays it out. See gitrepository-layout(5).
import { realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { GitpailError } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { ConfigFile, parseBoolean } from '../../git/config.js';
import type { ObjectFormat } from '../../git/object-id.js';
import type { Context } from '../context.js';
import { ifPresent, lstatOf, osPath, readText, show } from '../files.js';

const MAX_ALTERNATES_DEPTH = 5;
/** Git must not touch a repository with any other, and so neither may this. */
const KNOWN_EXTENSION =
  /^extensions\.(objectformat=sha(1|256)$|refstorage=files$|(noop|noop-v1|partialclone|preciousobjects|relativeworktrees|worktreeconfig)=)/;

export interface GitFolder {
  /** Has HEAD and the index. */
  readonly own: ByteString;
  /** Has the refs and objects. It differs for a linked work tree. */
  readonly common: ByteString;
  /** Undefined for a bare repository, and from within a .git. */
  readonly workTree: ByteString | undefined;
  readonly format: ObjectFormat;
}

/** The path is absolute: that of a work tree, of its .git, or of a bare repository. */
export function gitFolderAt(path: ByteString): GitFolder | undefined {
  const linked = /^gitdir: ([^\r\n]*)/.exec(readText(`${path}/.git`) ?? '')?.[1];
  return describe(resolve(path, linked ?? '.git'), path) ?? describe(path, undefined);
}

/** The nearest from `cwd` up, unless GIT_DIR names one. */
export function findGitFolder(cwd: ByteString, context: Context): GitFolder | undefined {
  const [named, workTree] = ['GIT_DIR', 'GIT_WORK_TREE'].map((name) => context.variable(name));
  const ceilings = context.variable('GIT_CEILING_DIRECTORIES')?.split(':') ?? [];
  let found = named ? describe(resolve(cwd, named), cwd) : gitFolderAt(cwd);
  for (let path = cwd; !found && !named && path !== dirname(path) && !ceilings.includes(dirname(path)); ) {
    path = dirname(path);
    found = gitFolderAt(path);
  }
  return found && workTree ? { ...found, workTree: realPathOf(resolve(cwd, workTree)) } : found;
}

export function realPathOf(path: ByteString): ByteString {
  return ifPresent(() => realpathSync.native(osPath(path), 'latin1')) ?? path;
}

function describe(own: ByteString, workTree: ByteString | undefined): GitFolder | undefined {
  if (!lstatOf(`${own}/HEAD`)) return undefined;
  const common = resolve(own, readText(`${own}/commondir`)?.replace(/[\r\n]+$/, '') ?? '.');
  if (!lstatOf(`${common}/objects`) || !lstatOf(`${common}/refs`)) return undefined;

  const { entries } = new ConfigFile(readText(`${common}/config`) ?? '', toText(`${common}/config`));
  const settings = new Map(entries.map(({ key, value }) => [key, value ?? 'true']));
  const version = Number(settings.get('core.repositoryformatversion') ?? 0);
  const unknown = Array.from(settings, ([key, value]) => `${key}=${value}`).find((line) =>
    version > 1
      ? line.startsWith('core.repositoryformat')
      : version === 1 && line.startsWith('extensions.') && !KNOWN_EXTENSION.test(line),
  );
  if (unknown)
    throw new GitpailError('newer-format', `${show(own)} has ${show(unknown)}, which gitpail cannot read`);

  const isBare = own === common && parseBoolean(settings.get('core.bare') ?? '');
  const moved = own === common && settings.get('core.worktree');
  return {
    own,
    common,
    workTree: isBare ? undefined : moved ? resolve(own, moved) : workTree,
    format: settings.get('extensions.objectformat') === 'sha256' ? 'sha256' : 'sha1',
  };
}

/** The repository's own, and those that it borrows from. */
export function objectFolders({ common }: GitFolder): ByteString[] {
  const folders = new Map([[`${common}/objects`, 0]]);
  for (const [folder, depth] of folders) {
    const lines =
      depth < MAX_ALTERNATES_DEPTH ? readText(`${folder}/info/alternates`)?.match(/^[^#\r\n].*/gm) : [];
    for (const line of lines ?? []) {
      if (!folders.has(resolve(folder, line))) folders.set(resolve(folder, line), depth + 1);
    }
  }
  return [...folders.keys()];
}
