import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../../git/ref-name.js';
import { show } from '../files.js';
import { shortName } from '../remote/refspec.js';
import type { Visit } from '../repository/history.js';
import type { Repository } from '../repository/repository.js';
import { parseRange, requireRevision } from '../repository/revision.js';
import { treeChanges } from '../worktree/compare.js';

export interface LogOptions {
  /** Each is `A`, `^A`, `A..B` or `A...B`. By default HEAD. */
  readonly revisions?: readonly ByteString[] | undefined;
  /** Whether every ref is among them. */
  readonly all?: boolean | undefined;
  readonly paths?: readonly ByteString[] | undefined;
  readonly firstParent?: boolean | undefined;
  readonly keeps?: ((visit: Visit) => boolean) | undefined;
  readonly skip?: number | undefined;
  readonly maxCount?: number | undefined;
}

/** Newest first. With paths, it follows only a parent that has those files as a merge has them, if there is one. */
export async function* log(repository: Repository, options: LogOptions): AsyncGenerator<Visit> {
  const { history, context } = repository;
  const { firstParent, keeps, skip = 0, maxCount = Infinity } = options;
  const pathspec = repository.pathspecOf(options.paths);
  const { tips, excluded } = endsOf(repository, options);
  const range = excluded.length > 0 ? history.range(tips, excluded) : undefined;
  const isInRange = (oid: Oid) => range?.has(oid) ?? true;

  let followed: readonly Oid[] = [];
  let count = 0;
  for (const visit of history.walk(tips.filter(isInRange), () => followed.filter(isInRange))) {
    if (count >= skip + maxCount) return;
    await context.pause();
    const { tree, parents } = visit.commit;
    const isSameAs = (parent: Oid | undefined) =>
      !pathspec.isEmpty && treeChanges(repository, repository.treeOf(parent), tree, pathspec).length === 0;
    const candidates = firstParent ? parents.slice(0, 1) : parents;
    const same = candidates.find(isSameAs);
    followed = same ? [same] : candidates;
    const isWanted = !same && !(parents.length === 0 && isSameAs(undefined)) && (keeps?.(visit) ?? true);
    if (isWanted && ++count > skip) yield visit;
  }
}

function endsOf(
  repository: Repository,
  { revisions = [], all }: LogOptions,
): { tips: Oid[]; excluded: Oid[] } {
  const { history, refs, head } = repository;
  const usesHead = all || revisions.length === 0;
  if (usesHead && !all && !head.oid) {
    throw new GitpailError(
      'no-revision',
      `your current branch ${show(head.branch ?? '')} does not have any commits yet`,
    );
  }
  const tips = history.commitsAmong([
    ...(all ? refs.list().values() : []),
    ...(usesHead && head.oid ? [head.oid] : []),
  ]);
  const excluded: Oid[] = [];
  for (const text of revisions) {
    const range = parseRange(repository, text);
    if (!range) {
      (text.startsWith('^') ? excluded : tips).push(
        requireRevision(repository, text.replace(/^\^/, ''), 'commit'),
      );
    } else if (range.isSymmetric) {
      const sides = new Map([
        ...history.range([range.from], [range.to]),
        ...history.range([range.to], [range.from]),
      ]);
      tips.push(range.from, range.to);
      excluded.push(
        ...[range.from, range.to, ...[...sides.values()].flat()].filter((oid) => !sides.has(oid)),
      );
    } else {
      tips.push(range.to);
      excluded.push(range.from);
    }
  }
  return { tips, excluded };
}

/** For each commit that has any, its names in git's order: `HEAD -> main, tag: v1, origin/main`. */
export function decorationsOf({ refs, history, head, shallow }: Repository): Map<Oid, ByteString> {
  const decorations = new Map<Oid, ByteString>();
  const prepend = (oid: Oid, name: ByteString) =>
    decorations.set(oid, decorations.has(oid) ? `${name}, ${decorations.get(oid)}` : name);
  for (const [name, target] of refs.list()) {
    if (name === head.ref || (shortName(name) === name && name !== 'refs/stash')) continue;
    for (const oid of history.commitsAmong([target]))
      prepend(oid, (name.startsWith(TAG_PREFIX) ? 'tag: ' : '') + shortName(name));
  }
  if (head.oid) prepend(head.oid, head.ref?.startsWith(BRANCH_PREFIX) ? `HEAD -> ${head.branch}` : 'HEAD');
  for (const oid of shallow) prepend(oid, 'grafted');
  return decorations;
}
