// The lines of .gitattributes files that give paths to LFS.
import { dirname } from 'node:path';
import { GitpailError } from '../../errors.js';
import {
  ATTRIBUTES_FILE,
  IN_LFS,
  lfsTracking,
  NOT_IN_LFS,
  withLines,
} from '../../git/attributes/lfs-tracking.js';
import type { ByteString } from '../../git/byte-string.js';
import { nameOf } from '../../git/snapshot/path.js';
import { show } from '../files.js';
import { NewFile } from '../new-file.js';
import type { Repository } from '../repository/repository.js';
import { WorkTree } from '../worktree/work-tree.js';

const BOM = /^\xef\xbb\xbf/;
/** These are read from their blobs, so as pointers they would say nothing. */
const NEVER_IN_LFS = [ATTRIBUTES_FILE, '.gitignore', '.gitmodules', '.lfsconfig'];

/** Each is for the current folder. Returns those that were not tracked yet. */
export async function trackInLfs(
  repository: Repository,
  patterns: readonly ByteString[],
): Promise<ByteString[]> {
  return editRules(repository, (text) => {
    const known = patternsIn(text);
    const added = [...new Set(patterns)].filter((pattern) => !known.includes(spell(pattern)));
    const lines = added.map((pattern) => `${spell(pattern)} ${IN_LFS}`);
    const rules = withLines(Buffer.from(text, 'latin1'), lines);
    const exceptions = NEVER_IN_LFS.filter(lfsTracking(() => rules)).map((name) => `${name} ${NOT_IN_LFS}`);
    return { patterns: added, text: withLines(rules, exceptions).toString('latin1') };
  });
}

/** Returns those that were tracked. */
export async function untrackInLfs(
  repository: Repository,
  patterns: readonly ByteString[],
): Promise<ByteString[]> {
  return editRules(repository, (text) => {
    const isNamed = (line: ByteString) =>
      patterns.some((pattern) => patternsIn(line).includes(spell(pattern)));
    return {
      patterns: patterns.filter((pattern) => patternsIn(text).includes(spell(pattern))),
      text: text.replace(/[^\n]*\n?/g, (line) => (isNamed(line) ? '' : line)),
    };
  });
}

/** Those of the root's file, the current folder's, and any other that is in the index. */
export function listLfsPatterns(repository: Repository): { pattern: ByteString; file: ByteString }[] {
  const tree = new WorkTree(repository);
  const staged = tree.index.entries
    .map(({ path }) => path)
    .filter((path) => nameOf(path) === ATTRIBUTES_FILE);
  return [...new Set([ATTRIBUTES_FILE, repository.prefix + ATTRIBUTES_FILE, ...staged])].flatMap((file) =>
    patternsIn(tree.readRules(file)?.toString('latin1') ?? '').map((pattern) => ({
      pattern: file.slice(0, -ATTRIBUTES_FILE.length) + pattern,
      file,
    })),
  );
}

function editRules(
  repository: Repository,
  edit: (text: ByteString) => { patterns: ByteString[]; text: ByteString },
): Promise<ByteString[]> {
  const path = repository.prefix + ATTRIBUTES_FILE;
  return WorkTree.edit(repository, async (tree) => {
    const now = tree.lstat(path);
    if (now && !now.isFile()) throw new GitpailError('conflict', `${show(path)} is not a plain file`);
    const old = tree.readRules(path)?.toString('latin1') ?? '';
    const { patterns, text } = edit(old.replace(BOM, ''));
    if (patterns.length === 0) return patterns;
    const wasInLfs = tree.index.staged.map((entry) => tree.filters.usesLfs(entry.path));
    await NewFile.during(
      dirname(tree.pathOf(path)),
      (file) => {
        file.write(Buffer.from((BOM.exec(old)?.[0] ?? '') + text, 'latin1'));
        file.install(tree.pathOf(path));
      },
      now?.mode,
    );
    // A file that changes sides has another blob now, though it has not been touched.
    const { filters } = new WorkTree(repository);
    const moved = tree.index.staged.filter((entry, place) => filters.usesLfs(entry.path) !== wasInLfs[place]);
    for (const entry of moved) tree.index.distrust(entry);
    tree.lfs.prepareForGit();
    return patterns;
  });
}

/** Git reads no further than a NUL. */
function patternsIn(text: ByteString): ByteString[] {
  const lines = text.replace(BOM, '').replace(/\0.*/s, '').split('\n');
  return lines.flatMap((line) => {
    const [pattern = '', ...attributes] = line.match(/"(?:[^"\\]|\\.)*"|[^ \t\r]+/g) ?? [];
    return !pattern.startsWith('#') && attributes.includes('filter=lfs') ? pattern : [];
  });
}

/** As git-lfs writes it. */
function spell(pattern: ByteString): ByteString {
  if (/^(\.\/)*$|[\n\r\0]/.test(pattern))
    throw new GitpailError('bad-request', `${show(pattern)} is not a valid pattern`);
  return pattern
    .replace(/^\.\//, '')
    .replace(/(?<!\\)#|^[!"]/g, '\\$&')
    .replace(/[ \t]/g, '[[:space:]]');
}
