import type { ServerChannel } from 'ssh2';
import type { Operation } from '../../lfs/batch.js';
import { vouchFor } from '../../lfs/ssh-ticket.js';
import { toFailure } from '../failure.js';
import { logOutcome } from '../outcome.js';
import type { NodeServices } from '../services.js';
import { addressOf } from '../session.js';
import type { KeyHolder } from './sign-in.js';

export interface LfsSignIn extends KeyHolder {
  readonly path: string;
  readonly operation: Operation;
  readonly client: string;
  /** Where this client can reach HTTP. */
  readonly baseUrl: string;
}

/** Prints where the LFS API is, and a header for it. git-lfs shows a refusal only if it is on standard error. */
export async function lfsAuthenticate(
  services: NodeServices,
  channel: ServerChannel,
  request: LfsSignIn,
): Promise<boolean> {
  const { path, operation, keyId, client } = request;
  const labels = { transport: 'ssh', service: 'lfs-authenticate' };
  let user: string | undefined;
  let error: unknown;
  channel.resume();
  try {
    const caller = await request.identify();
    user = caller.name;
    const answer = await vouchFor(
      services,
      { caller, keyId, operation, address: addressOf(path) },
      request.baseUrl,
    );
    channel.write(`${JSON.stringify(answer)}\n`);
  } catch (thrown) {
    error = thrown;
    channel.stderr.write(`${toFailure(error).message}\n`);
  }
  services.metrics.sessions.inc(labels);
  logOutcome(services, { ...labels, path, client, user }, error, false);
  return error === undefined;
}
