import { SERVICES, type Service } from '../../protocol/responder.js';

/** Reads `git-upload-pack '/team/app.git'`. Nothing here is ever given to a shell. */
export function parseCommand(command: string): { service: Service; path: string } | undefined {
  const [, verb, quoted, bare] = /^git[- ]([a-z-]+) +(?:'([^']*)'|([^\s']+))\s*$/.exec(command) ?? [];
  const service = SERVICES.find((each) => each === `git-${verb}`);
  const path = quoted ?? bare;
  return service && path !== undefined ? { service, path } : undefined;
}
