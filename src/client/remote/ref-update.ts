// What a fetch or a push does to one ref.
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { TAG_PREFIX } from '../../git/ref-name.js';
import type { Repository } from '../repository/repository.js';

export interface Verdict {
  readonly result:
    | 'up-to-date'
    | 'new'
    | 'fast-forward'
    | 'forced'
    | 'deleted'
    | 'rejected'
    | 'remote-rejected';
  /** Why it was rejected. */
  readonly reason?: ByteString | undefined;
}

export interface RefUpdate extends Verdict {
  /** The sender's name for it. */
  readonly source: ByteString | undefined;
  readonly target: ByteString;
  /** Undefined is absent. */
  readonly from: Oid | undefined;
  readonly to: Oid | undefined;
}

export const isRejected = ({ result }: Verdict) => result === 'rejected' || result === 'remote-rejected';

export function verdictOn(
  { history, objects }: Repository,
  { target, from, to }: Pick<RefUpdate, 'target' | 'from' | 'to'>,
  force: boolean,
): Verdict {
  if (from === to) return { result: 'up-to-date' };
  if (!from || !to) return { result: to ? 'new' : 'deleted' };
  const [[old], [next]] = [history.commitsAmong([from]), history.commitsAmong([to])];
  const reason = target.startsWith(TAG_PREFIX)
    ? 'already exists'
    : !objects.has(from)
      ? 'fetch first'
      : !old || !next
        ? 'needs force'
        : !history.isAncestor(old, next) && 'non-fast-forward';
  if (!reason) return { result: 'fast-forward' };
  return force ? { result: 'forced' } : { result: 'rejected', reason };
}
