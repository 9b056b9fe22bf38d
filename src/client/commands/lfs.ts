// The files that are in LFS, and their objects.
import { lstatSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ByteString } from '../../git/byte-string.js';
import { mayBePointer, parsePointer } from '../../git/lfs-pointer.js';
import { foldersAbove, isSafePath } from '../../git/snapshot/path.js';
import { MODES } from '../../git/snapshot/tree.js';
import { lstatOf, osPath, readBytes, show } from '../files.js';
import { type LfsFile, lfsFilesAmong } from '../lfs/store.js';
import { type LfsOrigin, obtainLfsObjects } from '../lfs/supply.js';
import { NewFile } from '../new-file.js';
import { findOutgoing } from '../remote/outgoing.js';
import type { Repository } from '../repository/repository.js';
import { leavesOf } from '../worktree/compare.js';
import { paced, withContent } from '../worktree/content.js';
import { statDataOf } from '../worktree/stat.js';
import { WorkTree } from '../worktree/work-tree.js';

/** Those of the index. */
export function listLfsFiles(tree: WorkTree): LfsFile[] {
  return lfsFilesAmong(
    tree.repository,
    tree.index.staged.filter(({ path }) => tree.filters.usesLfs(path)),
  );
}

/** Whether the work tree has the pointer in place of the content. */
export function isStillPointer(tree: WorkTree, { path, oid }: LfsFile): boolean {
  const now = tree.lstat(path);
  const content = now?.isFile() && mayBePointer(now.size) ? readBytes(tree.pathOf(path)) : undefined;
  return content !== undefined && parsePointer(content)?.oid === oid;
}

/** The objects of HEAD, or of every ref's whole history. */
export async function fetchLfs(repository: Repository, origin: LfsOrigin, all = false): Promise<void> {
  const { refs, head } = repository;
  const blobs = all
    ? (await findOutgoing(repository, [...refs.list().values(), ...(head.oid ? [head.oid] : [])], [])).blobs
    : leavesOf(repository, repository.treeOf(head.oid));
  await obtainLfsObjects(repository, lfsFilesAmong(repository, blobs), origin);
}

/** Whether there is nothing at its path, or in its way, but its pointer. */
function awaitsContent(tree: WorkTree, file: LfsFile): boolean {
  if (tree.lstat(file.path)) return isStillPointer(tree, file);
  const folders = foldersAbove(file.path).slice(1);
  return (
    tree.index.get(file.path)?.flags === 0 &&
    isSafePath(file.path) &&
    folders.every((folder) => lstatOf(tree.pathOf(folder.slice(0, -1)))?.isDirectory() !== false)
  );
}

/** Puts contents in the place of pointers and of missing files. If some cannot be had, the others still are. */
export async function pullLfs(
  repository: Repository,
  origin: LfsOrigin,
  paths?: readonly ByteString[],
): Promise<void> {
  const pathspec = repository.pathspecOf(paths);
  const files = await WorkTree.edit(repository, (tree) => {
    const wanted = listLfsFiles(tree).filter(
      (file) => pathspec.matches(file.path) && awaitsContent(tree, file),
    );
    // Or after an interruption, a file's new size would make it look changed.
    for (const entry of wanted.flatMap(({ path }) => tree.index.get(path) ?? [])) tree.index.distrust(entry);
    return wanted;
  });
  if (files.length === 0) return;
  try {
    await obtainLfsObjects(repository, files, origin);
  } finally {
    await WorkTree.edit(repository, async (tree) => {
      for (const file of files) if (tree.lfs.has(file)) await fillIn(tree, file);
    });
  }
}

async function fillIn(tree: WorkTree, file: LfsFile): Promise<void> {
  const { repository, index, lfs } = tree;
  const [path, entry] = [tree.pathOf(file.path), index.get(file.path)];
  if (!entry || !awaitsContent(tree, file) || lfsFilesAmong(repository, [entry])[0]?.oid !== file.oid) return;
  await NewFile.during(
    dirname(path),
    async (copy) => {
      await withContent(lfs.pathOf(file.oid), async (content) => {
        for await (const chunk of paced(repository.context, content, `Writing ${show(file.path)}`))
          copy.write(chunk);
      });
      tree.forgetFolders();
      if (!awaitsContent(tree, file)) return;
      copy.install(path, { flushes: false });
      index.set({ ...entry, stat: statDataOf(lstatSync(osPath(path), { bigint: true })) });
    },
    tree.lstat(file.path)?.mode ?? (entry.mode === MODES.executable ? 0o777 : 0o666),
  );
}
