import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { byPath } from '../../git/diff/changes.js';
import type { Oid } from '../../git/object-id.js';
import { type Commit, encodeCommit, parseCommit } from '../../git/objects/commit.js';
import type { Pathspec } from '../../git/pathspec.js';
import { splitMessage, tidyMessage } from '../../git/pretty.js';
import { buildTrees } from '../../git/snapshot/build.js';
import { Refusal } from '../context.js';
import { show } from '../files.js';
import { identityOf, parsePerson, requireDate } from '../repository/identity.js';
import type { Repository } from '../repository/repository.js';
import { leavesOf } from '../worktree/compare.js';
import { WorkTree } from '../worktree/work-tree.js';
import { Stager } from './add.js';

export interface CommitOptions {
  /** Only an amendment can do without. */
  readonly message?: ByteString | undefined;
  /** Whether changes to tracked files are staged first. */
  readonly all?: boolean | undefined;
  /** If there are any, only these tracked files are committed, as they are in the work tree. */
  readonly paths?: readonly ByteString[] | undefined;
  readonly amend?: boolean | undefined;
  readonly resetAuthor?: boolean | undefined;
  readonly allowEmpty?: boolean | undefined;
  /** `Name <email>` */
  readonly author?: ByteString | undefined;
  readonly date?: ByteString | undefined;
  readonly signOff?: boolean | undefined;
  readonly noSign?: boolean | undefined;
}

export class NothingToCommit extends Refusal {
  constructor() {
    super('nothing to commit');
  }
}

export function commit(
  repository: Repository,
  options: CommitOptions,
): Promise<{ oid: Oid; commit: Commit }> {
  const { objects, refs, format } = repository;
  const pathspec = repository.pathspecOf(options.paths);
  repository.requireNothingUnfinished();
  if (options.all && !pathspec.isEmpty)
    throw new GitpailError('bad-request', 'paths with -a does not make sense');
  if (!options.noSign) requireNoSigning(repository, 'commit.gpgSign');

  return WorkTree.edit(repository, async (tree) => {
    const { head } = repository;
    if (options.amend && !head.oid) throw new GitpailError('bad-request', 'You have nothing to amend.');
    const amended = options.amend && head.oid ? parseCommit(objects.read(head.oid), format) : undefined;
    const parents = amended?.parents ?? (head.oid ? [head.oid] : []);
    const details = detailsOf(repository, options, amended);

    if (options.all || !pathspec.isEmpty) {
      await new Stager(tree, { stores: true }).update(
        tree.index.entries.filter(({ path }) => pathspec.matches(path)),
      );
    }
    tree.index.requireNoConflict();
    const made = { ...details, parents, tree: writeTree(tree, pathspec) };
    const [parent, otherParent] = parents;
    // The parent of a shallow commit is not here to be compared with.
    const isKnown = !otherParent && (!parent || objects.has(parent));
    const isEmpty =
      isKnown && made.tree === (repository.treeOf(parent) ?? objects.idOf('tree', Buffer.alloc(0)));
    if (isEmpty && !options.allowEmpty)
      throw amended
        ? new Refusal('the amended commit would be empty: give --allow-empty')
        : new NothingToCommit();

    const oid = objects.write('commit', encodeCommit(made));
    const kind = amended ? ' (amend)' : parent ? '' : ' (initial)';
    const reason = `commit${kind}: ${splitMessage(made.message).subject}`;
    refs.move({ name: head.ref ?? 'HEAD', from: head.oid, to: oid, reason });
    return { oid, commit: made };
  });
}

export function requireNoSigning({ settings }: Repository, key: string): void {
  if (settings.isOn(key)) {
    throw new GitpailError(
      'configuration',
      `${show(key)} is set, and gitpail cannot sign: use git, or -c ${key}=false`,
    );
  }
}

function detailsOf(repository: Repository, options: CommitOptions, amended: Commit | undefined) {
  const committer = identityOf(repository, 'committer');
  const person = options.author === undefined ? undefined : parsePerson(options.author);
  const author = {
    ...(amended && !options.resetAuthor ? amended.author : identityOf(repository, 'author', person)),
    ...person,
    ...(options.date !== undefined && requireDate(options.date)),
  };
  const given = options.message ?? amended?.message;
  if (given === undefined)
    throw new Refusal('gitpail opens no editor: give a message with -m or -F', 'bad-request');
  if (given.includes('\0'))
    throw new GitpailError('bad-request', 'a NUL byte in commit log message not allowed.');
  const message = tidyMessage(given);
  if (message === '') throw new Refusal('Aborting commit due to empty commit message.', 'bad-request');
  return {
    author,
    committer,
    message: options.signOff
      ? withTrailer(message, `Signed-off-by: ${committer.name} <${committer.email}>\n`)
      : message,
  };
}

function withTrailer(message: ByteString, line: ByteString): ByteString {
  if (message.endsWith(`\n${line}`)) return message;
  return message + (/\n\n([\w-]+: .*\n)+$/.test(message) ? '' : '\n') + line;
}

function writeTree({ repository, index }: WorkTree, only: Pathspec): Oid {
  const store = (content: Buffer) => repository.objects.write('tree', content);
  if (only.isEmpty) return index.buildTrees(store);
  const kept = leavesOf(repository, repository.treeOf(repository.head.oid)).filter(
    ({ path }) => !only.matches(path),
  );
  const named = index.staged.filter(({ path }) => only.matches(path));
  if (only.unused)
    throw new Refusal(`pathspec ${show(only.unused)} did not match any file(s) known to git`, 'not-found');
  return buildTrees([...kept, ...named].sort(byPath), store).oid;
}
