// A repository on this machine, for the length of one command.
import { basename, dirname, isAbsolute, relative, resolve } from 'node:path';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { ObjectFormat, Oid } from '../../git/object-id.js';
import { Pathspec } from '../../git/pathspec.js';
import { BRANCH_PREFIX } from '../../git/ref-name.js';
import type { Context } from '../context.js';
import { listFolder, lstatOf, readText, removeFile, show } from '../files.js';
import { findGitFolder, type GitFolder, realPathOf } from './folder.js';
import { History } from './history.js';
import { identityForLog } from './identity.js';
import { Lock } from './lock.js';
import { Objects } from './objects.js';
import { Refs } from './refs.js';
import { Settings } from './settings.js';

const SHORTEST_ID = 7;
/** What git leaves while it waits for the user. */
const UNFINISHED = {
  MERGE_HEAD: 'merge',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
};

export interface Head {
  /** The whole name of the ref. Undefined if HEAD is detached. */
  readonly ref: ByteString | undefined;
  readonly branch: ByteString | undefined;
  /** Undefined before the first commit. */
  readonly oid: Oid | undefined;
}

export class Repository {
  readonly context: Context;
  readonly folder: GitFolder;
  readonly format: ObjectFormat;
  readonly settings: Settings;
  readonly refs: Refs;
  readonly objects: Objects;
  readonly history: History;
  /** The folder of the work tree that the user is in: empty, or ending in a slash. */
  readonly prefix: ByteString;
  readonly #shallow: Set<Oid>;

  constructor(context: Context, folder: GitFolder, cwd?: ByteString) {
    this.context = context;
    this.folder = folder;
    this.format = folder.format;
    this.settings = new Settings(context, folder);
    const logs = () =>
      this.settings.get('core.logAllRefUpdates') === 'always' ||
      this.settings.isOn('core.logAllRefUpdates', !!folder.workTree);
    this.refs = new Refs(folder, () => (logs() ? identityForLog(this) : undefined));
    this.objects = new Objects(folder);
    this.#shallow = new Set(readText(this.#shallowPath)?.match(/\w+/g));
    this.history = new History(this.objects, this.#shallow);
    const within = folder.workTree && cwd ? `${relative(folder.workTree, cwd)}/` : '/';
    this.prefix = /^(\.\.)?\//.test(within) ? '' : within;
  }

  static find(cwd: ByteString, context: Context): Repository {
    const folder = findGitFolder(cwd, context);
    if (folder) return new Repository(context, folder, cwd);
    throw new GitpailError('no-repository', 'not a git repository (or any of the parent directories): .git');
  }

  /** Closes it afterwards. */
  async use<T>(work: (repository: Repository) => T | Promise<T>): Promise<T> {
    try {
      return await work(this);
    } finally {
      this.objects.close();
    }
  }

  get head(): Head {
    const ref = this.refs.targetOf('HEAD');
    return { ref, branch: ref?.replace(BRANCH_PREFIX, ''), oid: this.refs.get('HEAD') };
  }

  /** For paths as a user gives them: from the current folder, or absolute. */
  pathspecOf(paths: readonly ByteString[] = []): Pathspec {
    if (paths.includes('')) throw new GitpailError('bad-request', 'empty string is not a valid pathspec');
    const fromTop = (path: ByteString) =>
      `:(top)${relative(this.folder.workTree ?? '/', `${realPathOf(dirname(path))}/${basename(path)}`)}`;
    return new Pathspec(
      paths.map((path) => (isAbsolute(path) ? fromTop(path) : path)),
      this.prefix,
    );
  }

  treeOf(commit: Oid | undefined): Oid | undefined {
    return commit && this.history.commit(commit).tree;
  }

  get shallow(): ReadonlySet<Oid> {
    return this.#shallow;
  }

  changeShallow(added: readonly Oid[], removed: readonly Oid[]): void {
    if (added.length + removed.length === 0) return;
    Lock.during(this.#shallowPath, (lock) => {
      for (const oid of [...(readText(this.#shallowPath)?.match(/\w+/g) ?? []), ...added])
        this.#shallow.add(oid);
      for (const oid of removed) this.#shallow.delete(oid);
      if (this.#shallow.size === 0) removeFile(this.#shallowPath);
      else lock.commit(`${[...this.#shallow].sort().join('\n')}\n`);
    });
  }

  /** Long enough to be the only one, and to stay so for a good while. */
  readonly abbreviate = (oid: Oid): string => {
    const usual = Math.max(SHORTEST_ID, Math.ceil(Math.log2(this.objects.packs.objectCount + 1) / 2));
    let length = Math.max(4, Number(this.settings.get('core.abbrev')) || usual);
    while (
      length < oid.length &&
      this.objects.withPrefix(oid.slice(0, length)).some((other) => other !== oid)
    )
      length++;
    return oid.slice(0, length);
  };

  /** The work trees, this one among them, by the ref that each has checked out. */
  checkedOut(): Map<ByteString, ByteString> {
    const { common } = this.folder;
    const linked = listFolder(`${common}/worktrees`).map(({ name }) => `${common}/worktrees/${name}`);
    const places = new Map<ByteString, ByteString>();
    for (const own of this.settings.isOn('core.bare') ? linked : [common, ...linked]) {
      const ref = new Refs({ ...this.folder, own }).targetOf('HEAD');
      if (ref) places.set(ref, dirname(readText(`${own}/gitdir`) ?? own));
    }
    return places;
  }

  requireNotCheckedOut(ref: ByteString, action: string): void {
    const place = this.checkedOut().get(ref);
    if (place)
      throw new GitpailError(
        'conflict',
        `cannot ${action} ${show(ref.replace(BRANCH_PREFIX, ''))}, which is checked out at ${show(place)}`,
      );
  }

  /** Such as `merge`, if git is in the middle of one. */
  get unfinished(): string | undefined {
    return Object.entries(UNFINISHED).find(([file]) => lstatOf(`${this.folder.own}/${file}`))?.[1];
  }

  requireNothingUnfinished(): void {
    const { unfinished } = this;
    if (unfinished)
      throw new GitpailError(
        'conflict',
        `a ${unfinished} is under way: finish it with git, or run git ${unfinished} --abort`,
      );
  }

  /** Gitpail starts no program, and the user should know that a check was left out. */
  warnOfHooks(...names: string[]): void {
    const { settings, folder } = this;
    const hooks = resolve(
      folder.workTree ?? folder.own,
      settings.path('core.hooksPath') ?? `${folder.common}/hooks`,
    );
    const skipped = names.filter((name) => {
      const script = (lstatOf(`${hooks}/${name}`)?.mode ?? 0) & 0o100 && readText(`${hooks}/${name}`);
      return script && !/^git lfs \S+ "\$@"\s*$(?![\s\S])/m.test(script);
    });
    for (const name of skipped)
      this.context.tell(`warning: the ${name} hook was not run: gitpail runs no hooks`);
  }

  get #shallowPath(): ByteString {
    return `${this.folder.common}/shallow`;
  }
}
