import { GitpailError, quote } from '../../errors.js';
import { SERVICES, type Service } from '../../protocol/responder.js';

/** Reads `git-upload-pack '/team/app.git'`. Nothing here is ever given to a shell. */
export function parseCommand(command: string): { service: Service; path: string } {
  const [, verb, quoted, bare] = /^git[- ]([a-z-]+) +(?:'([^']*)'|([^\s']+))\s*$/.exec(command) ?? [];
  const service = SERVICES.find((each) => each === `git-${verb}`);
  const path = quoted ?? bare;
  if (service && path !== undefined) return { service, path };
  throw new GitpailError(
    'bad-request',
    `unknown command ${quote(command)}: only git's fetch, push and archive are served`,
  );
}
