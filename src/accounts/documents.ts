// What accounts keep in the store. docs/storage-format.md describes each field.

import { z } from 'zod';
import { DocumentKind, idSchema } from '../store/document.js';
import { sharedKind } from '../store/shared-document.js';
import { ROLES, type Role, SCOPES } from './roles.js';

const time = z.iso.datetime();
const sha256 = z.string().regex(/^[0-9a-f]{64}$/);

/** Only the id counts: a name can pass to someone else. The name is for showing, and for finding the account. */
export const accountRef = z.object({ id: idSchema, name: z.string() });
export const grant = accountRef.extend({ role: z.enum(ROLES) });

const tokenRecord = z.object({
  id: idSchema,
  name: z.string(),
  /** A token is random and long, so it needs neither salt nor a slow hash. */
  hash: sha256,
  scope: z.enum(SCOPES),
  /** Null for no limit. As with accounts, only the ids count. */
  repositories: z.array(z.object({ id: idSchema, name: z.string() })).nullable(),
  createdAt: time,
  expiresAt: time.nullable(),
  lastUsedAt: time.nullable(),
});

/** The `id` is the SHA-256 of the key. */
const sshKeyRecord = z.object({ id: sha256, title: z.string(), key: z.string(), createdAt: time });

const account = accountRef.extend({
  createdAt: time,
  /** In bytes. With none, the server's default applies. */
  quota: z.union([z.int().nonnegative(), z.literal('unlimited')]).optional(),
});

const user = account.extend({
  kind: z.literal('user'),
  admin: z.boolean(),
  disabled: z.boolean(),
  password: z.string().nullable(),
  /** A token or key is valid for as long as it is listed here. */
  tokens: z.array(tokenRecord),
  hasHadToken: z.boolean(),
  sshKeys: z.array(sshKeyRecord),
  /** Where to look for memberships. The organisations' own documents decide. */
  organizations: z.array(z.string()),
});

const organization = account.extend({
  kind: z.literal('organization'),
  members: z.array(grant),
});

export type AccountRef = z.infer<typeof accountRef>;
export type Grant = z.infer<typeof grant>;
export type TokenRecord = z.infer<typeof tokenRecord>;
export type SshKeyRecord = z.infer<typeof sshKeyRecord>;
export type User = z.infer<typeof user>;
export type Organization = z.infer<typeof organization>;
export type Account = User | Organization;

/** Null once deleted: buckets cannot be trusted to delete conditionally. */
export const accounts = sharedKind(2, z.discriminatedUnion('kind', [user, organization]).nullable());
/** These say only in which account to look. */
export const tokenPointers = new DocumentKind(1, z.object({ account: z.string() }));
export const sshKeyPointers = sharedKind(1, z.string().nullable());

export const ACCOUNTS_PREFIX = 'accounts/';

export const keys = {
  account: (name: string) => `${ACCOUNTS_PREFIX}${name.toLowerCase()}.json`,
  token: (hash: string) => `tokens/${hash}.json`,
  sshKey: (id: string) => `ssh-keys/${id}.json`,
};

export function refTo({ id, name }: AccountRef): AccountRef {
  return { id, name };
}

/** Replaces an account's grant, or with no role removes it. */
export function withGrant(grants: readonly Grant[], account: AccountRef, role: Role | undefined): Grant[] {
  const others = grants.filter(({ id }) => id !== account.id);
  return role ? [...others, { ...refTo(account), role }] : others;
}
