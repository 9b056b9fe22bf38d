import ssh2 from 'ssh2';
import { z } from 'zod';
import { SharedDocument, sharedKind } from '../../store/shared-document.js';
import type { Store } from '../../store/store.js';

const KEY = 'ssh-host-key.json';
/** An Ed25519 private key, as OpenSSH writes one. */
const hostKeys = sharedKind(1, z.string().nullable());

/** Made by the first node to need it, so that a client sees one host whichever node it reaches. */
export async function loadHostKey(store: Store): Promise<string> {
  const document = new SharedDocument(store, KEY, hostKeys, null);
  const stored = await document.read();
  if (stored) return stored;
  const made = generateKey();
  return (await document.update((current) => current ?? made)) ?? made;
}

/** About one key in 256 begins with a zero byte, which ssh2 drops, and then cannot read back. */
function generateKey(): string {
  for (;;) {
    const { private: key } = ssh2.utils.generateKeyPairSync('ed25519');
    if (!(ssh2.utils.parseKey(key) instanceof Error)) return key;
  }
}
