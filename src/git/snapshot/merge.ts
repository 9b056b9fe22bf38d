// A three-way merge of snapshots. It follows no renames, so a file that one side moved and the other changed is a conflict.
import { diff3Merge } from 'node-diff3';
import type { ByteString } from '../byte-string.js';
import { parsePointer } from '../lfs-pointer.js';
import type { Oid } from '../object-id.js';
import type { TreeEntry } from '../objects/tree.js';
import { SnapshotEdit } from './edit.js';
import { MAX_DEPTH, type Snapshot } from './snapshot.js';
import { isFile } from './tree.js';

const MAX_TEXT = 1024 * 1024;
/** The library's work grows with the pairs of equal lines. */
const MAX_EQUAL_PAIRS = 4_000_000;

export interface Merged {
  readonly edit: SnapshotEdit;
  readonly conflicts: ByteString[];
}

type Side = TreeEntry | undefined;

/** `base` and `theirs` are trees. `addBlob` takes a file that has lines from both, and gives its id. */
export function mergeSnapshots(
  ours: Snapshot,
  base: Oid,
  theirs: Oid,
  addBlob: (content: Buffer) => Oid,
): Merged {
  const edit = new SnapshotEdit(ours);
  const conflicts: ByteString[] = [];

  function mergeFolder(
    prefix: ByteString,
    depth: number,
    ...oids: [Oid | undefined, Oid | undefined, Oid | undefined]
  ): void {
    const [ourTree, before, after] = [
      ours.tree(oids[0]),
      ours.tree(oids[1]).byName(),
      ours.tree(oids[2]).byName(),
    ];
    for (const name of new Set([...before.keys(), ...after.keys()])) {
      const [old, their] = [before.get(name), after.get(name)];
      if (same(old, their)) continue;
      const [our, path] = [ourTree.get(name), prefix + name];
      if (same(our, their)) continue;
      if (same(our, old)) edit.set(path, their);
      else if (depth < MAX_DEPTH && [our, old, their].every((side) => !side || side.type === 'tree')) {
        mergeFolder(`${path}/`, depth + 1, our?.oid, old?.oid, their?.oid);
      } else {
        const merged = mergeFile(our, old, their);
        if (merged) edit.set(path, merged);
        else conflicts.push(path);
      }
    }
  }

  function mergeFile(our: Side, old: Side, their: Side): Side {
    if (!isFile(our) || !isFile(their) || (old && !isFile(old))) return undefined;
    const mode = pick(our.mode, old?.mode, their.mode);
    const oid = pick(our.oid, old?.oid, their.oid) ?? mergeText(our, old, their);
    return mode && oid ? { ...our, mode, oid } : undefined;
  }

  function mergeText(our: TreeEntry, old: Side, their: TreeEntry): Oid | undefined {
    const [a, o, b] = [linesOf(our), old ? linesOf(old) : [], linesOf(their)];
    if (!a || !o || !b || equalPairs(o, [...a, ...b]) > MAX_EQUAL_PAIRS) return undefined;
    const lines: ByteString[][] = [];
    for (const { ok = [], conflict } of diff3Merge(a, o, b)) {
      // Each side adds lines for its own large files, and both are needed.
      if (conflict && (our.name !== '.gitattributes' || conflict.o.length > 0)) return undefined;
      const both =
        conflict && new Set([...conflict.a, ...conflict.b].map((line) => line.replace(/\n?$/, '\n')));
      lines.push(both ? [...both] : ok);
    }
    return addBlob(Buffer.from(lines.flat().join(''), 'latin1'));
  }

  function linesOf({ oid }: TreeEntry): ByteString[] | undefined {
    const content = ours.objects.sizeOf(oid) <= MAX_TEXT && ours.objects.read(oid);
    if (!content || content.includes(0) || parsePointer(content)) return undefined;
    return content.toString('latin1').match(/[^\n]*\n|[^\n]+/g) ?? [];
  }

  mergeFolder('', 0, ours.root, base, theirs);
  return { edit, conflicts };
}

function same(a: Side, b: Side): boolean {
  return a?.oid === b?.oid && a?.mode === b?.mode;
}

/** Undefined if both sides have changed it, differently. */
function pick<T>(our: T, old: T | undefined, their: T): T | undefined {
  if (our === old) return their;
  return their === old || their === our ? our : undefined;
}

function equalPairs(a: readonly ByteString[], b: readonly ByteString[]): number {
  const counts = new Map<ByteString, number>();
  for (const line of a) counts.set(line, (counts.get(line) ?? 0) + 1);
  return b.reduce((sum, line) => sum + (counts.get(line) ?? 0), 0);
}
