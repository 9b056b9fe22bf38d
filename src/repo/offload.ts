// Sends a clone to the bucket for the bulk of its bytes. See "Packfile URIs" in git's technical documentation.
import type { Oid } from '../git/object-id.js';
import { keys } from './documents.js';
import { askOnce, type Reading } from './fetch.js';

/** Less is not worth a client's second connection. */
const LEAST_SIZE = 1024 * 1024;
/** A client begins the download once it has indexed the rest of its clone. */
const LIFETIME_SECONDS = 15 * 60;

export interface Offloaded {
  readonly checksum: string;
  readonly url: string;
}

/** For a clone of whole history, whose wants have been through `negotiate`. `schemes` are those that it accepts. */
export async function offloadBasePack(
  reading: Reading,
  wants: readonly Oid[],
  schemes: readonly string[],
): Promise<Offloaded | undefined> {
  const { packs, state, signal } = reading;
  const { manifest } = state;
  const [base] = manifest.packs;
  if (!packs.presigner || !base || base.size < LEAST_SIZE || schemes.length === 0) return undefined;
  const url = await packs.presigner.get(keys.pack(manifest.id, base.id, 'pack'), LIFETIME_SECONDS);
  if (!schemes.some((scheme) => url.startsWith(`${scheme}:`))) return undefined;
  if (!(await askOnce(reading, 'coversBasePack', { wants }))) return undefined;
  return { checksum: await packs.checksumOf(manifest, base, signal), url };
}
