// Changes a work tree's files, and its index, to those of another commit.
import { closeSync, lstatSync, mkdirSync, openSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { NO_STAT, type StatData } from '../../git/dircache.js';
import { type Content, chunksOf } from '../../git/io/content.js';
import type { Leaf } from '../../git/snapshot/build.js';
import { foldersAbove } from '../../git/snapshot/path.js';
import { kindOf, MODES } from '../../git/snapshot/tree.js';
import { lstatOf, osPath, removeEmptyFolders, removeFile, removeIfHollow, show, writeAll } from '../files.js';
import { type LfsFile, lfsFilesAmong } from '../lfs/store.js';
import { type Move, planCheckout } from './checkout-plan.js';
import { paced, withContent } from './content.js';
import { Filters } from './filters.js';
import { statDataOf } from './stat.js';
import type { WorkTree } from './work-tree.js';

/** Brings LFS objects to the repository. Where there is none, pointers are checked out as they are. */
export type Obtain = (files: readonly LfsFile[]) => Promise<void>;

/** Nothing is touched until all has been checked, and the LFS objects are here. */
export async function checkOut(tree: WorkTree, move: Move, obtain: Obtain | undefined): Promise<void> {
  const { repository, index } = tree;
  const { context, objects } = repository;
  const { steps, target } = await planCheckout(tree, move);
  const filters = new Filters(
    repository,
    (path) => tree.readBlob(target.get(path)) ?? (index.get(path) ? undefined : tree.readRules(path)),
  );
  const arriving = steps.flatMap(({ after }) => after ?? []);
  for (const { path } of arriving) filters.requireSupport(path, 'smudge');
  const inLfs = obtain
    ? lfsFilesAmong(
        repository,
        arriving.filter(({ path }) => filters.usesLfs(path)),
      )
    : [];
  await obtain?.(inLfs);
  const pointers = new Map(inLfs.map((file) => [file.path, file]));

  removeFiles(
    tree,
    steps.filter(({ after }) => !after).map(({ path }) => path),
  );
  for (const { path } of arriving) clear(tree, path);
  const writer = new Writer(tree);
  const advance = context.progress('Updating files', arriving.length, 'files');
  // Links come last, so that no spelling of a name can lead a write through one.
  for (const leaf of arriving.toSorted(
    (a, b) => Number(a.mode === MODES.link) - Number(b.mode === MODES.link),
  )) {
    await context.pause();
    const pointer = pointers.get(leaf.path);
    const stat = await (pointer
      ? withContent(tree.lfs.pathOf(pointer.oid), (content) => writer.create(leaf, () => content))
      : writer.create(leaf, () => filters.toWorkTree(leaf, objects.open(leaf.oid).content)));
    index.set({ ...leaf, stage: 0, flags: 0, stat });
    advance(1);
  }
  tree.forgetFolders();
  if (
    index.entries.length === target.size &&
    index.entries.every(({ path, oid }) => target.get(path)?.oid === oid)
  ) {
    index.buildTrees((content) => objects.write('tree', content));
  }
}

/** From the index too, with the folders that they leave empty, but for the one that the user is in. */
export function removeFiles(tree: WorkTree, paths: readonly ByteString[]): void {
  const { prefix } = tree.repository;
  for (const path of paths) {
    clear(tree, path);
    tree.index.remove(path);
  }
  for (const folder of new Set(paths.map(dirname))) {
    const top = `${folder}/`.startsWith(prefix) ? tree.pathOf(prefix) : tree.root;
    if (folder !== '.' && tree.lstat(folder)?.isDirectory()) removeEmptyFolders(tree.pathOf(folder), top);
  }
  tree.forgetFolders();
}

/** A folder that has files in it stays. */
function clear(tree: WorkTree, path: ByteString): void {
  const now = tree.lstat(path);
  if (now && !now.isDirectory()) removeFile(tree.pathOf(path));
  else if (now && !lstatOf(tree.pathOf(`${path}/.git`))) removeIfHollow(tree.pathOf(path));
}

/** It only ever creates, and only in folders that it has seen to be no links. */
class Writer {
  readonly #tree: WorkTree;
  readonly #makesLinks: boolean;
  readonly #folders = new Set<ByteString>(['']);

  constructor(tree: WorkTree) {
    this.#tree = tree;
    this.#makesLinks = tree.repository.settings.isOn('core.symlinks', true);
  }

  async create({ path, mode, oid }: Leaf, contentOf: () => Content): Promise<StatData> {
    const { objects, context } = this.#tree.repository;
    const full = this.#tree.pathOf(path);
    try {
      for (const folder of foldersAbove(mode === MODES.submodule ? `${path}/` : path))
        this.#makeFolder(folder);
      if (kindOf(mode) === 'file')
        await this.#write(path, contentOf(), mode === MODES.executable ? 0o777 : 0o666);
      else if (mode === MODES.link && this.#makesLinks) symlinkSync(objects.read(oid), osPath(full));
      else if (mode === MODES.link) await this.#write(path, objects.read(oid), 0o666);
      return statDataOf(lstatSync(osPath(full), { bigint: true }));
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
      context.tell(
        `warning: ${show(path)} was not checked out: on this file system its name is another file's`,
      );
      return NO_STAT;
    }
  }

  #makeFolder(folder: ByteString): void {
    if (this.#folders.has(folder)) return;
    const full = this.#tree.pathOf(folder.slice(0, -1));
    if (!lstatOf(full)?.isDirectory()) mkdirSync(osPath(full));
    this.#folders.add(folder);
  }

  async #write(path: ByteString, content: Content, mode: number): Promise<void> {
    const full = this.#tree.pathOf(path);
    const fd = openSync(osPath(full), 'wx', mode);
    try {
      const chunks = Buffer.isBuffer(content)
        ? chunksOf(content)
        : paced(this.#tree.repository.context, content, `Writing ${show(path)}`);
      for await (const chunk of chunks) writeAll(fd, chunk);
    } catch (error) {
      removeFile(full);
      throw error;
    } finally {
      closeSync(fd);
    }
  }
}
