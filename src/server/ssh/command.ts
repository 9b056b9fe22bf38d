import type { Operation } from '../../lfs/batch.js';
import { SERVICES, type Service } from '../../protocol/responder.js';

export type Command =
  | { readonly service: Service; readonly path: string }
  | { readonly service: 'git-lfs-transfer'; readonly path: string; readonly operation: Operation }
  | { readonly service: 'git-lfs-authenticate'; readonly path: string; readonly operation: Operation };

/** Reads `git-upload-pack '/team/app.git'` or `git-lfs-transfer team/app upload`. Nothing is ever given to a shell. */
export function parseCommand(command: string): Command | undefined {
  // Old releases of git-lfs add an oid.
  const [, verb, quoted, bare, operation] =
    /^git[- ]([a-z-]+) +(?:'([^']*)'|([^\s']+))(?: +(upload|download)(?: +[0-9a-f]{64})?)?\s*$/.exec(
      command,
    ) ?? [];
  const path = quoted ?? bare;
  if (path === undefined) return undefined;
  if (operation === 'upload' || operation === 'download') {
    return verb === 'lfs-transfer' || verb === 'lfs-authenticate'
      ? { service: `git-${verb}`, path, operation }
      : undefined;
  }
  const service = SERVICES.find((each) => each === `git-${verb}`);
  return service && { service, path };
}
