import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { GitpailError, messageOf } from '../errors.js';
import type { ServerConfig } from './config.js';
import type { TlsFiles } from './http/listener.js';

export async function readTlsFiles({ tlsCert, tlsKey }: ServerConfig): Promise<TlsFiles | undefined> {
  if (!tlsCert && !tlsKey) return undefined;
  if (!tlsCert || !tlsKey) {
    throw new GitpailError('configuration', 'give both --tls-cert and --tls-key, or neither');
  }
  try {
    const files = { cert: await readFile(tlsCert), key: await readFile(tlsKey) };
    createSecureContext(files);
    return files;
  } catch (error) {
    const advice = 'give --tls-cert and --tls-key a certificate and its key, in PEM';
    throw new GitpailError('configuration', `cannot set up TLS (${messageOf(error)}): ${advice}`);
  }
}
