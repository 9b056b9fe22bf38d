/**
 * A dumb client downloads whole packs. It is offered one for each stored pack: that pack itself if the refs
 * reach all of it, and otherwise a new one of the part that they do reach. The client insists that a pack be
 * named for its checksum, so such a part has to be written out just to be listed.
 */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RowSet } from '../../git/graph/row.js';
import { trailerOf } from '../../git/io/checksum.js';
import { encodeIndexOf } from '../../git/pack/index-pack.js';
import { writePackFile } from './pack-files.js';
import { type ReaderInput, Visibility } from './visibility.js';
import type { Workspace } from './workspace.js';

export interface DumbInput extends ReaderInput {
  readonly folder: string;
}

export interface DumbFileInput extends DumbInput {
  readonly pack: number;
  readonly file: 'pack' | 'idx';
}

/** From the checksum of each pack on offer to the number of the stored pack that it comes from. */
export function listDumbPacks(workspace: Workspace, input: DumbInput): Map<string, number> {
  const { table, reader } = workspace;
  const { reachable } = new Visibility(workspace, input);
  const names = new Map<string, number>();
  for (let pack = 0, stored = table.packCount; pack < stored; pack++) {
    const path = join(input.folder, `${pack}.pack`);
    const offered = offer(workspace, reachable, pack, path);
    if (offered !== undefined) {
      names.set(trailerOf(reader.openPack(offered), table.format).toString('hex'), pack);
    }
    rmSync(path, { force: true });
  }
  return names;
}

/** Returns the path of the file, or undefined if it is the stored pack itself. */
export function writeDumbFile(workspace: Workspace, input: DumbFileInput): string | undefined {
  const path = join(input.folder, input.file);
  const offered = offer(
    workspace,
    new Visibility(workspace, input).reachable,
    input.pack,
    join(input.folder, 'pack'),
  );
  if (offered === undefined) throw new RangeError(`pack ${input.pack} is not on offer`);
  if (offered === input.pack && input.file === 'pack') return undefined;
  const bytes = input.file === 'pack' ? workspace.bytesOf(offered) : encodeIndexOf(workspace.reader, offered);
  if (!('path' in bytes)) writeFileSync(path, bytes);
  return path;
}

/** The table's number for the pack to offer, if the stored one has anything to give. */
function offer(workspace: Workspace, reachable: RowSet, pack: number, path: string): number | undefined {
  const { table } = workspace;
  const { first, end } = table.rowsOf(pack);
  const own = new RowSet();
  let whole = true;
  for (let row = first; row < end; row++) {
    if (reachable.has(row)) own.add(row);
    whole &&= reachable.has(table.canonical(row));
  }
  if (own.size === 0) return undefined;
  if (whole) return pack;
  return writePackFile(workspace, own, path);
}
