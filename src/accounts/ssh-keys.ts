import { createPublicKey } from 'node:crypto';
import { GitpailError, messageOf, quote } from '../errors.js';
import { SharedDocument } from '../store/shared-document.js';
import type { Caller } from './caller.js';
import { keys, type SshKeyRecord, sshKeyPointers, type User } from './documents.js';
import { checkLabel } from './label.js';
import { sha256 } from './secret.js';
import type { AccountServices } from './services.js';
import type { SshKeyView } from './views.js';

const MAX_KEYS = 100;
const MIN_RSA_BITS = 2048;
const KEY_LINE = /^(ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp(?:256|384|521))[ \t]+(\S+)(?:[ \t]+(.*))?$/;

export interface NewSshKey {
  /** A line such as `id_ed25519.pub` holds. */
  readonly key: string;
  /** By default, the key's comment. */
  readonly title?: string | undefined;
}

/** A key says who is signing in, so only one user can have it. */
export async function addSshKey(
  services: AccountServices,
  caller: Caller,
  name: string,
  request: NewSshKey,
): Promise<SshKeyView> {
  const { authorizer, directory } = services;
  await authorizer.authorize(caller, { on: 'credentials', need: 'write', user: name });
  const user = await directory.require('user', name);
  const record = await parseKey(request);
  const taken = new GitpailError('already-exists', 'this key is in use already');

  // Listed first and claimed second: a rival who sees our claim also sees that we mean it.
  await directory.change('user', user, (current) => {
    if (current.sshKeys.some(({ id }) => id === record.id)) throw taken;
    if (current.sshKeys.length >= MAX_KEYS) {
      throw new GitpailError('conflict', `user ${user.name} has ${MAX_KEYS} keys: remove one first`);
    }
    return { ...current, sshKeys: [...current.sshKeys, record] };
  });
  try {
    await claim(services, record.id, user, taken);
  } catch (error) {
    await unlist(services, user, record.id);
    throw error;
  }
  return showKey(record);
}

export async function listSshKeys(
  services: AccountServices,
  caller: Caller,
  name: string,
): Promise<SshKeyView[]> {
  await services.authorizer.authorize(caller, { on: 'credentials', need: 'read', user: name });
  return (await services.directory.require('user', name)).sshKeys.map(showKey);
}

/** Takes the key's id or its fingerprint. */
export async function removeSshKey(
  services: AccountServices,
  caller: Caller,
  name: string,
  id: string,
): Promise<void> {
  await services.authorizer.authorize(caller, { on: 'credentials', need: 'write', user: name });
  const user = await services.directory.require('user', name);
  const key = user.sshKeys.map(showKey).find((each) => each.id === id || each.fingerprint === id);
  if (!key) throw new GitpailError('not-found', `user ${user.name} has no key ${quote(id)}`);
  await unlist(services, user, key.id);
}

async function claim(
  { store, directory }: AccountServices,
  id: string,
  user: User,
  taken: Error,
): Promise<void> {
  const pointer = new SharedDocument(store, keys.sshKey(id), sshKeyPointers, null);
  const holder = await pointer.read();
  const other = holder === null ? undefined : await directory.find(holder);
  if (other?.kind === 'user' && other.id !== user.id && other.sshKeys.some((key) => key.id === id)) {
    throw taken;
  }
  await pointer.update((current) => {
    if (current !== holder) throw taken;
    return user.name;
  });
}

async function unlist({ directory }: AccountServices, user: User, id: string): Promise<void> {
  await directory.change('user', user, (current) => ({
    ...current,
    sshKeys: current.sshKeys.filter((key) => key.id !== id),
  }));
}

async function parseKey({ key: text, title }: NewSshKey): Promise<SshKeyRecord> {
  const refuse = (problem: string) => new GitpailError('bad-request', problem);
  if (/PRIVATE KEY|^PuTTY-User-Key-File/.test(text)) {
    throw refuse('that is a private key: give the one that ends in .pub');
  }
  const [, type, data, comment] = KEY_LINE.exec(text.trim()) ?? [];
  if (!type) throw refuse('that is not one line with an ssh-ed25519, ssh-rsa or ecdsa-sha2-nistp public key');

  const { blob, details } = await decodeKey(`${type} ${data}`).catch((error) => {
    throw refuse(`the key is damaged (${messageOf(error)})`);
  });
  if (!blob.equals(Buffer.from(data ?? '', 'base64'))) {
    throw refuse('the key is damaged (its parts do not agree)');
  }
  if (type === 'ssh-rsa' && (details?.modulusLength ?? 0) < MIN_RSA_BITS) {
    throw refuse(`an RSA key needs at least ${MIN_RSA_BITS} bits`);
  }
  return {
    id: sha256(blob),
    title: checkLabel(title ?? comment ?? type, "a key's title"),
    key: `${type} ${blob.toString('base64')}`,
    createdAt: new Date().toISOString(),
  };
}

/** ssh2 only unpacks a key. It is OpenSSL that checks the numbers. */
async function decodeKey(line: string) {
  const { default: ssh2 } = await import('ssh2');
  const parsed = ssh2.utils.parseKey(line);
  if (parsed instanceof Error) throw parsed;
  return {
    blob: parsed.getPublicSSH(),
    details: createPublicKey(parsed.getPublicPEM()).asymmetricKeyDetails,
  };
}

function showKey(record: SshKeyRecord): SshKeyView {
  return {
    ...record,
    fingerprint: `SHA256:${Buffer.from(record.id, 'hex').toString('base64').replace('=', '')}`,
  };
}
