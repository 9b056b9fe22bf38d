// Works out what has to change for a work tree to have another commit, and that no work would be lost by it.
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { byPath, diffLeaves, type FileChange, isSameLeaf } from '../../git/diff/changes.js';
import { FLAGS } from '../../git/dircache.js';
import type { Oid } from '../../git/object-id.js';
import { buildTrees, type Leaf } from '../../git/snapshot/build.js';
import { foldersAbove, isSafePath, nameOf } from '../../git/snapshot/path.js';
import { MODES } from '../../git/snapshot/tree.js';
import { Refusal } from '../context.js';
import { listFolder, show, showSome } from '../files.js';
import { leavesOf } from './compare.js';
import type { WorkTree } from './work-tree.js';

export interface Move {
  /** Trees. */
  readonly from: Oid | undefined;
  readonly to: Oid | undefined;
  /** For messages. */
  readonly action: 'checkout' | 'merge';
  /** Whether changes to tracked files are thrown away. Untracked files never are. */
  readonly discards?: boolean | undefined;
}

export interface Plan {
  /** Each replaces whatever is at its path. */
  readonly steps: readonly FileChange[];
  readonly target: ReadonlyMap<ByteString, Leaf>;
}

/** A file that is already as it is to be is in nobody's way, so a checkout that broke off can be run again. */
export async function planCheckout(tree: WorkTree, { from, to, action, discards }: Move): Promise<Plan> {
  const { repository, index } = tree;
  if (repository.settings.isOn('core.sparseCheckout')) {
    throw new GitpailError(
      'configuration',
      'this is a sparse checkout, which gitpail cannot change: use git',
    );
  }
  if (!discards) index.requireNoConflict();
  const leaves = leavesOf(repository, to).sort(byPath);
  requireSafe(leaves);
  const target = new Map(leaves.map((leaf) => [leaf.path, leaf]));

  const modified = new Set<ByteString>();
  const steps = discards ? await stepsToDiscard(tree, target) : [];
  for (const step of discards ? [] : diffLeaves(leavesOf(repository, from), leaves)) {
    await repository.context.pause();
    const entry = index.get(step.path);
    const isIntended = entry !== undefined && (entry.flags & FLAGS.intentToAdd) !== 0;
    if (isSameLeaf(entry, step.after) && !isIntended) continue;
    const now = entry && entry.mode !== MODES.submodule ? await tree.examine(entry) : undefined;
    const isSafe = isSameLeaf(entry, step.before) && (!now || now === entry || (await isAlready(tree, step)));
    if (isSafe) steps.push(step);
    else modified.add(step.path);
  }

  const untracked = new Set<ByteString>();
  for (const path of await obstaclesTo(tree, steps)) (index.get(path) ? modified : untracked).add(path);
  if (modified.size > 0) {
    throw new Refusal(
      `Your local changes to the following files would be overwritten by ${action}: ${showSome([...modified])}`,
    );
  }
  if (untracked.size > 0) {
    throw new Refusal(
      `The following untracked working tree files would be overwritten by ${action}: ${showSome([...untracked])}`,
    );
  }
  return { steps, target };
}

function requireSafe(leaves: readonly Leaf[]): void {
  const isLinkedModules = ({ path, mode }: Leaf) =>
    mode === MODES.link && nameOf(path).toLowerCase() === '.gitmodules';
  const unsafe = leaves.find((leaf) => !isSafePath(leaf.path) || isLinkedModules(leaf));
  if (unsafe) throw new GitpailError('bad-object', `invalid path ${show(unsafe.path)}`);
  // It refuses a name that is there twice.
  buildTrees(leaves, () => '');
}

async function stepsToDiscard(tree: WorkTree, target: Plan['target']): Promise<FileChange[]> {
  const steps = new Map(diffLeaves(tree.index.entries, target.values()).map((step) => [step.path, step]));
  for (const entry of tree.index.entries) {
    const { path, stage, mode } = entry;
    if (
      stage > 0 ||
      (mode !== MODES.submodule && !steps.has(path) && (await tree.examine(entry)) !== entry)
    ) {
      steps.set(path, { path, before: entry, after: target.get(path) });
    }
  }
  return [...steps.values()];
}

async function isAlready(tree: WorkTree, { path, after }: FileChange): Promise<boolean> {
  return after !== undefined && isSameLeaf(await tree.read(path), after);
}

/** What is in the work tree or the index where new files have to go, and is not going itself. */
async function obstaclesTo(tree: WorkTree, steps: readonly FileChange[]): Promise<ByteString[]> {
  const { index, repository } = tree;
  const ignoresCase = repository.settings.isOn('core.ignoreCase');
  const keyOf = (path: ByteString) => (ignoresCase ? path.toLowerCase() : path);
  const going = new Set(steps.flatMap(({ path }) => (index.get(path) ? keyOf(path) : [])));
  const filesUnder = (folder: ByteString): ByteString[] =>
    listFolder(tree.pathOf(folder)).flatMap((entry) =>
      entry.isDirectory() ? filesUnder(`${folder}/${entry.name}`) : `${folder}/${entry.name}`,
    );

  const present: ByteString[][] = [];
  const arriving = steps.filter(({ after }) => after);
  for (const folder of new Set(arriving.flatMap(({ path }) => foldersAbove(path).slice(1)))) {
    const path = folder.slice(0, -1);
    if (index.get(path) || tree.lstat(path)?.isDirectory() === false) present.push([path]);
  }
  for (const step of arriving) {
    const { path, after } = step;
    const now = tree.lstat(path);
    present.push(index.below(path).map((entry) => entry.path));
    if (now?.isDirectory()) present.push(after?.mode === MODES.submodule ? [] : filesUnder(path));
    else if (now && !index.get(path) && !(await isAlready(tree, step))) present.push([path]);
  }
  // A file may have been put where a submodule was.
  const strays = steps.filter(
    ({ path }) => index.get(path)?.mode === MODES.submodule && tree.lstat(path)?.isDirectory() === false,
  );
  return [...present.flat().filter((path) => !going.has(keyOf(path))), ...strays.map(({ path }) => path)];
}
