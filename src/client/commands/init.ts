import { chmodSync, symlinkSync } from 'node:fs';
import { GitpailError, hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { ObjectFormat } from '../../git/object-id.js';
import type { Context } from '../context.js';
import { lstatOf, makeFolder, osPath, removeFile, show, temporaryIn } from '../files.js';
import { NewFile } from '../new-file.js';
import { type GitFolder, gitFolderAt, realPathOf } from '../repository/folder.js';
import { Lock } from '../repository/lock.js';
import { editConfigFile, Settings } from '../repository/settings.js';
import { branchRefOf } from './branch.js';

const FOLDERS = ['info', 'objects/info', 'objects/pack', 'refs/heads', 'refs/tags'];

export interface InitOptions {
  readonly bare?: boolean | undefined;
  readonly branch?: ByteString | undefined;
  readonly objectFormat?: ObjectFormat | undefined;
}

/** The path is absolute. A repository that is there already is left as it is. */
export async function init(
  context: Context,
  given: ByteString,
  { bare = false, branch, objectFormat }: InitOptions,
): Promise<{ folder: GitFolder; isNew: boolean }> {
  const head = branchRefOf(branch ?? new Settings(context, undefined).get('init.defaultBranch') ?? 'master');
  makeFolder(given);
  const path = realPathOf(given);
  const existing = gitFolderAt(path);
  if (existing && objectFormat && existing.format !== objectFormat) {
    throw new GitpailError('conflict', `${show(existing.own)} has the object format ${existing.format}`);
  }
  if (existing) return { folder: existing, isNew: false };

  const own = bare ? path : `${path}/.git`;
  const format = objectFormat ?? 'sha1';
  for (const folder of FOLDERS) makeFolder(`${own}/${folder}`);
  const settings = {
    'core.repositoryformatversion': format === 'sha1' ? 0 : 1,
    'core.filemode': await keepsModes(own),
    'core.bare': bare,
    ...(!bare && { 'core.logallrefupdates': true }),
    ...(!bare && !makesLinks(own) && { 'core.symlinks': false }),
    ...(lstatOf(`${own}/OBJECTS`) && { 'core.ignorecase': true }),
    ...(format !== 'sha1' && { 'extensions.objectformat': format }),
  };
  editConfigFile(`${own}/config`, (empty) =>
    Object.entries(settings).reduce((file, [key, value]) => file.with(key, `${value}`), empty),
  );
  // It is HEAD that makes a repository of the folder.
  if (!lstatOf(`${own}/HEAD`)) Lock.during(`${own}/HEAD`, (lock) => lock.commit(`ref: ${head}\n`));
  return { folder: { own, common: own, workTree: bare ? undefined : path, format }, isNew: true };
}

function keepsModes(folder: ByteString): Promise<boolean> {
  return NewFile.during(folder, ({ path }) =>
    [0o644, 0o744].every(
      (mode) =>
        isAllowed(() => chmodSync(osPath(path), mode)) &&
        ((lstatOf(path)?.mode ?? 0) & 0o100) === (mode & 0o100),
    ),
  );
}

function makesLinks(folder: ByteString): boolean {
  const path = temporaryIn(folder);
  const isLink = isAllowed(() => symlinkSync('HEAD', osPath(path))) && lstatOf(path)?.isSymbolicLink();
  removeFile(path);
  return isLink === true;
}

function isAllowed(attempt: () => void): boolean {
  try {
    attempt();
    return true;
  } catch (error) {
    if (hasCode(error, 'EPERM', 'ENOTSUP', 'ENOSYS', 'EIO', 'EINVAL')) return false;
    throw error;
  }
}
