/** Weakest first. */
export const ROLES = ['read', 'write', 'admin'] as const;
/** What a token may do, of all that its user may. */
export const SCOPES = ['read', 'write'] as const;

export type Role = (typeof ROLES)[number];
export type Scope = (typeof SCOPES)[number];

export function atLeast(role: Role | undefined, need: Role): boolean {
  return role !== undefined && ROLES.indexOf(role) >= ROLES.indexOf(need);
}
