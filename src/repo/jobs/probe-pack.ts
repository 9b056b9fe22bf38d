import type { Local } from '../../git/io/local.js';
import { TruncatedPack } from '../../git/pack/errors.js';
import { scanPack } from '../../git/pack/scan.js';
import type { Workspace } from './workspace.js';

/** Fails unless more bytes could still make the file a sound pack. */
export function probePack(workspace: Workspace, { soFar }: { readonly soFar: Local }): void {
  workspace.addPack(soFar);
  workspace.table.beginPack();
  try {
    scanPack(workspace.reader, false);
  } catch (error) {
    if (!(error instanceof TruncatedPack)) throw error;
  }
}
