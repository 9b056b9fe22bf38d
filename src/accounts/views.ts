// Accounts as the API and the operator's commands show them. No view holds a hash.
import { z } from 'zod';
import type { Grant, Organization, User } from './documents.js';
import { ROLES, SCOPES } from './roles.js';

const time = z.iso.datetime();

export const profileView = z.object({ id: z.string(), name: z.string(), createdAt: time });
export const userView = profileView.extend({ admin: z.boolean(), disabled: z.boolean() });
export const grantView = z.object({ user: z.string(), role: z.enum(ROLES) });

export const tokenView = z.object({
  id: z.string(),
  name: z.string(),
  scope: z.enum(SCOPES),
  repositories: z
    .array(z.string())
    .nullable()
    .describe('Their names when the token was made; null for no limit'),
  createdAt: time,
  expiresAt: time.nullable(),
  lastUsedAt: time.nullable().describe('To within about ten minutes'),
});

export const newTokenView = tokenView.extend({ token: z.string().describe('Shown only this once') });

export const sshKeyView = z.object({
  id: z.string(),
  title: z.string(),
  key: z.string(),
  fingerprint: z.string(),
  createdAt: time,
});

export type ProfileView = z.infer<typeof profileView>;
export type UserView = z.infer<typeof userView>;
export type GrantView = z.infer<typeof grantView>;
export type TokenView = z.infer<typeof tokenView>;
export type NewTokenView = z.infer<typeof newTokenView>;
export type SshKeyView = z.infer<typeof sshKeyView>;

export function showProfile({ id, name, createdAt }: User | Organization): ProfileView {
  return { id, name, createdAt };
}

export function showUser(user: User): UserView {
  return { ...showProfile(user), admin: user.admin, disabled: user.disabled };
}

export function showGrants(grants: readonly Grant[]): GrantView[] {
  return grants
    .map(({ name, role }) => ({ user: name, role }))
    .sort((a, b) => a.user.localeCompare(b.user, 'en'));
}
