import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import pLimit from 'p-limit';
import { GitpailError } from '../errors.js';

/** One of the settings that OWASP's cheat sheet gives for scrypt. It takes 32 MiB. */
const COST = { ln: 15, r: 8, p: 3 };
const MIN_LENGTH = 8;
const MAX_LENGTH = 1024;

/** scrypt runs on the four threads that all file access shares. */
const oneAtATime = pLimit(1);

function derive(password: string, salt: Buffer, { ln, r, p }: typeof COST): Promise<Buffer> {
  const options = { N: 2 ** ln, r, p, maxmem: 256 * r * 2 ** ln };
  return oneAtATime(
    () =>
      new Promise<Buffer>((resolve, reject) => {
        // The same password can be typed as different code points on different systems.
        scrypt(password.normalize('NFKC'), salt, 32, options, (error, key) =>
          error ? reject(error) : resolve(key),
        );
      }),
  );
}

/** The result names its own cost, in the PHC string format, so that the cost can rise later. */
export async function hashPassword(password: string): Promise<string> {
  if (password.length < MIN_LENGTH || password.length > MAX_LENGTH) {
    throw new GitpailError('bad-request', `a password must have ${MIN_LENGTH} to ${MAX_LENGTH} characters`);
  }
  const salt = randomBytes(16);
  const base64 = (bytes: Buffer) => bytes.toString('base64').replaceAll('=', '');
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${base64(salt)}$${base64(await derive(password, salt, COST))}`;
}

/** With no hash it fails, but takes just as long: the time does not tell whether a user exists. */
export async function verifyPassword(password: string, hash: string | null | undefined): Promise<boolean> {
  const [, ln, r, p, salt = '', key] =
    /^\$scrypt\$ln=(\d+),r=(\d+),p=(\d+)\$(.+)\$(.+)$/.exec(hash ?? '') ?? [];
  const cost = key ? { ln: Number(ln), r: Number(r), p: Number(p) } : COST;
  const derived = await derive(password, Buffer.from(salt, 'base64'), cost);
  return key !== undefined && timingSafeEqual(derived, Buffer.from(key, 'base64'));
}
