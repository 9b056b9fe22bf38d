// Git's words for what several commands report.
import type { Standing } from '../../client/commands/branch.js';
import { shortName } from '../../client/remote/refspec.js';
import { type Upstream, withoutCredentials } from '../../client/remote/remotes.js';
import type { Repository } from '../../client/repository/repository.js';
import { findRef } from '../../client/repository/revision.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { splitMessage } from '../../git/pretty.js';
import { quotePath } from '../../git/quote-path.js';

export function quoterOf({ settings }: Repository): (path: ByteString) => ByteString {
  const keepsHighBytes = !settings.isOn('core.quotePath', true);
  return (path) => quotePath(path, keepsHighBytes);
}

/** Its short id and its subject. */
export function describeCommit({ abbreviate, history }: Repository, oid: Oid): ByteString {
  return `${abbreviate(oid)} ${splitMessage(history.commit(oid).message).subject}`;
}

export function describeStanding({ upstream, isGone, ahead, behind }: Standing): ByteString {
  const commits = (count: number) => `${count} commit${count === 1 ? '' : 's'}`;
  if (isGone) return `Your branch is based on '${upstream}', but the upstream is gone.\n`;
  if (ahead && behind) {
    return `Your branch and '${upstream}' have diverged,\nand have ${ahead} and ${behind} different commits each, respectively.\n`;
  }
  if (ahead) return `Your branch is ahead of '${upstream}' by ${commits(ahead)}.\n`;
  if (behind)
    return `Your branch is behind '${upstream}' by ${commits(behind)}, and can be fast-forwarded.\n`;
  return `Your branch is up to date with '${upstream}'.\n`;
}

/** Empty if the branch is up to date. */
export function summarizeStanding({ isGone, ahead, behind }: Standing): string {
  return isGone
    ? 'gone'
    : [ahead && `ahead ${ahead}`, behind && `behind ${behind}`].filter(Boolean).join(', ');
}

export function describeTracking(branch: ByteString, { remote, ref }: Upstream): ByteString {
  return `branch '${branch}' set up to track '${remote === '.' ? '' : `${withoutCredentials(remote)}/`}${shortName(ref)}'.\n`;
}

/** By what was last checked out, if the log tells. */
export function describeDetached(repository: Repository): ByteString | undefined {
  const { refs, history, head, abbreviate } = repository;
  const last = refs.logOf('HEAD').find(({ reason }) => reason.startsWith('checkout: moving from '));
  if (!last) return undefined;
  const given = last.reason.replace(/.* to /, '');
  const ref = given === 'HEAD' ? undefined : findRef(repository, given);
  const isStillThere = ref && history.commitsAmong([refs.get(ref) ?? last.oid])[0] === last.oid;
  const name = isStillThere ? ref.replace(/^refs\/(tags|remotes)\//, '') : abbreviate(last.oid);
  return `HEAD detached ${head.oid === last.oid ? 'at' : 'from'} ${name}`;
}
