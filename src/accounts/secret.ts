import { createHash, randomBytes } from 'node:crypto';

/** The Hugging Face client for JavaScript refuses tokens that begin otherwise. */
const PREFIX = 'hf_';

export function generateToken(): string {
  return PREFIX + randomBytes(20).toString('hex');
}

/** Whether the store is worth asking. */
export function looksLikeToken(text: string): boolean {
  return text.startsWith(PREFIX);
}

export function sha256(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('hex');
}
