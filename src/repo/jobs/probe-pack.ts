import { TruncatedPack } from '../../git/pack/errors.js';
import { scanPack } from '../../git/pack/scan.js';
import type { Workspace } from './workspace.js';

/** Fails unless more bytes could still make the file a sound pack. */
export function probePack(workspace: Workspace, { packPath }: { readonly packPath: string }): void {
  workspace.addPackFile(packPath);
  workspace.table.beginPack();
  try {
    scanPack(workspace.reader);
  } catch (error) {
    if (!(error instanceof TruncatedPack)) throw error;
  }
}
