import ssh2, { type AuthContext, type Connection } from 'ssh2';
import type { SignedIn } from '../../accounts/caller.js';
import { sha256 } from '../../accounts/secret.js';
import { toFailure } from '../failure.js';
import type { NodeServices } from '../services.js';

/** An agent offers each of its keys in turn. */
const MAX_TRIES = 24;

/** A client that has proved that it holds a key. */
export interface KeyHolder {
  readonly keyId: string;
  /** Says whose the key is at that moment. */
  readonly identify: () => Promise<SignedIn>;
}

export function signIn(
  { authenticator, throttle, log }: NodeServices,
  connection: Connection,
  client: string,
  onSignedIn: (holder: KeyHolder) => void,
): void {
  let tries = 0;
  let signedIn = false;

  async function judge(context: AuthContext): Promise<boolean> {
    if (context.method !== 'publickey') return false;
    const identify = () => authenticator.byKey(context.key.data, client);
    await identify();
    // With no signature, the client is only asking whether the key is worth using.
    if (!context.signature || !context.blob) return true;
    const key = ssh2.utils.parseKey(context.key.data);
    if (key instanceof Error || key.verify(context.blob, context.signature, context.hashAlgo) !== true) {
      return false;
    }
    signedIn = true;
    onSignedIn({ keyId: sha256(context.key.data), identify });
    return true;
  }

  connection.on('authentication', async (context) => {
    if (++tries > MAX_TRIES) connection.end();
    const accepted = await judge(context).catch((error) => {
      if (toFailure(error).status >= 500) {
        log.error({ transport: 'ssh', client, err: error }, 'sign-in failed');
      }
      return false;
    });
    if (accepted) context.accept();
    else context.reject(['publickey']);
  });

  // The whole connection counts as one failure, however many keys it tried.
  connection.on('close', () => {
    if (signedIn || tries === 0) return;
    throttle.count(client);
    log.info({ transport: 'ssh', client, refused: 'no key was accepted' }, 'request');
  });
}
