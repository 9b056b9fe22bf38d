// The files of a work tree that its index does not have.

import { hasCode } from '../../errors.js';
import { IgnoreRules } from '../../git/attributes/ignore.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Pathspec } from '../../git/pathspec.js';
import { MODES } from '../../git/snapshot/tree.js';
import { listFolder, readText, show } from '../files.js';
import { configHome } from '../repository/settings.js';
import type { WorkTree } from './work-tree.js';

export interface Search {
  readonly pathspec: Pathspec;
  /** Whether a folder with nothing tracked in it stands for its files. */
  readonly collapses: boolean;
  /** `named` gives an ignored folder without looking into it, and `included` counts the ignored as untracked. */
  readonly ignored: 'left-out' | 'named' | 'listed' | 'included';
}

/** Both are in order. A folder, or a repository within this one, ends in a slash. */
export interface Found {
  readonly untracked: ByteString[];
  readonly ignored: ByteString[];
}

export function findUntracked(tree: WorkTree, { pathspec, collapses, ignored: wish }: Search): Found {
  const { settings, context, folder: gitFolder } = tree.repository;
  const fold = settings.isOn('core.ignoreCase')
    ? (path: ByteString) => path.toLowerCase()
    : (path: ByteString) => path;
  const { index } = tree;
  const folded = settings.isOn('core.ignoreCase')
    ? new Map(index.entries.map((entry) => [fold(entry.path), entry]))
    : undefined;
  const entryAt = (path: ByteString) => (folded ? folded.get(fold(path)) : index.get(path));
  const trackedFolders = new Set<ByteString>();
  let last = '\0';
  for (const { path } of index.entries) {
    if (path.startsWith(last) && !path.includes('/', last.length)) continue;
    last = path.slice(0, path.lastIndexOf('/') + 1);
    const key = fold(path);
    for (
      let end = key.lastIndexOf('/');
      end > 0 && !trackedFolders.has(key.slice(0, end));
      end = key.lastIndexOf('/', end - 1)
    ) {
      trackedFolders.add(key.slice(0, end));
    }
  }
  const found: Found = { untracked: [], ignored: [] };

  function list(folder: ByteString) {
    try {
      return listFolder(tree.pathOf(folder));
    } catch (error) {
      if (!hasCode(error, 'EACCES')) throw error;
      context.tell(`warning: could not open directory ${show(folder)}: Permission denied`);
      return [];
    }
  }

  function search(folder: ByteString, outer: IgnoreRules, isIgnored: boolean): void {
    const entries = list(folder);
    const file =
      wish !== 'included' &&
      entries.some(({ name }) => name === '.gitignore') &&
      tree.readRules(`${folder}.gitignore`);
    const rules = file ? outer.within(folder, file.toString('latin1')) : outer;
    // Both lists are in order, so nearly every tracked file is passed over with one comparison.
    const inIndex = index.entries;
    let next = index.placeOf(folder);
    for (const entry of entries) {
      const expected = inIndex[next]?.path;
      if (
        expected?.length === folder.length + entry.name.length &&
        expected.endsWith(entry.name) &&
        expected.startsWith(folder) &&
        entry.isFile()
      ) {
        next++;
        continue;
      }
      const path = folder + entry.name;
      next = index.placeOf(entry.isDirectory() ? `${path}0` : `${path}\0`);
      if (entry.name === '.git') continue;
      if (entry.isDirectory()) {
        if (pathspec.mayMatchIn(`${path}/`)) enter(path, rules, isIgnored || rules.ignores(path, true));
      } else if (!entryAt(path) && (entry.isFile() || entry.isSymbolicLink()) && pathspec.matches(path)) {
        found[isIgnored || rules.ignores(path, false) ? 'ignored' : 'untracked'].push(path);
      }
    }
  }

  function enter(path: ByteString, rules: IgnoreRules, isIgnored: boolean): void {
    const folder = `${path}/`;
    const isTracked = trackedFolders.has(fold(path));
    if (entryAt(path)?.mode === MODES.submodule || (isIgnored && wish === 'left-out')) return;
    if (!isTracked && ((isIgnored && wish === 'named') || tree.nestedHead(path))) {
      if (isIgnored || pathspec.matches(path)) found[isIgnored ? 'ignored' : 'untracked'].push(folder);
      return;
    }
    const [untrackedBefore, ignoredBefore] = [found.untracked.length, found.ignored.length];
    search(folder, rules, isIgnored);
    if (isTracked || !collapses) return;
    const [kind, before] =
      found.untracked.length > untrackedBefore
        ? [found.untracked, untrackedBefore]
        : [found.ignored, ignoredBefore];
    if (kind.length === before || !pathspec.matches(path)) return;
    kind.length = before;
    // As in git, a folder that has taken a tracked file's place is shown only as that file's deletion.
    if (!entryAt(path)) kind.push(folder);
  }

  const files = [
    settings.path('core.excludesFile') ?? `${configHome(context)}/git/ignore`,
    `${gitFolder.common}/info/exclude`,
  ];
  const outermost = files.reduce((rules, path) => rules.within('', readText(path) ?? ''), new IgnoreRules());
  search('', wish === 'included' ? new IgnoreRules() : outermost, false);
  return { untracked: found.untracked.sort(), ignored: wish === 'left-out' ? [] : found.ignored.sort() };
}
