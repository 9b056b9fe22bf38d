import { join } from 'node:path';
import { mustRun } from './git.js';
import { tempDir } from './suites.js';

/** The paths of a self-signed certificate for 127.0.0.1, and of its key. */
export async function loopbackCertificate() {
  const [cert, key] = [join(tempDir(), 'cert.pem'), join(tempDir(), 'key.pem')];
  const subject = ['-subj', '/CN=127.0.0.1', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await mustRun('openssl', [
    'req',
    '-x509',
    '-newkey',
    'rsa:2048',
    '-nodes',
    '-keyout',
    key,
    '-out',
    cert,
    ...subject,
  ]);
  return { cert, key };
}
