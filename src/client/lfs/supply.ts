import { GitpailError } from '../../errors.js';
import { parseBoolean } from '../../git/config.js';
import type { Context } from '../context.js';
import { show } from '../files.js';
import type { Link } from '../remote/link.js';
import { type Remote, remoteOf, usualRemoteName } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';
import type { Obtain } from '../worktree/checkout.js';
import { type LfsFile, LfsStore } from './store.js';

/** Where LFS objects come from. By default, the current branch's remote. */
export interface LfsOrigin {
  readonly remote?: Remote | undefined;
  readonly link?: Link;
}

export const skipsLfs = (context: Context, step: 'SMUDGE' | 'PUSH') =>
  parseBoolean(context.variable(`GIT_LFS_SKIP_${step}`) ?? '') === true;

export function lfsSupplyOf(repository: Repository, origin?: LfsOrigin): Obtain | undefined {
  return skipsLfs(repository.context, 'SMUDGE')
    ? undefined
    : (files) => obtainLfsObjects(repository, files, origin);
}

/** The code that downloads is loaded only if something is missing. */
export async function obtainLfsObjects(
  repository: Repository,
  files: readonly LfsFile[],
  origin: LfsOrigin = {},
): Promise<void> {
  const store = new LfsStore(repository);
  const lacking = files.filter((file) => !store.has(file));
  if (files.length > 0) store.prepareForGit();
  if (!lacking[0]) return;
  const name = usualRemoteName(repository);
  const remote = origin.remote ?? (name && remoteOf(repository.settings, name));
  if (!remote)
    throw new GitpailError(
      'not-found',
      `the LFS object of ${show(lacking[0].path)} is not here, and there is no remote`,
    );
  await (await import('./download.js')).downloadLfsObjects(repository, lacking, remote, origin.link);
}
