import type { AccountRef, TokenRecord, User } from './documents.js';

export type TokenLimits = Pick<TokenRecord, 'name' | 'scope' | 'repositories' | 'expiresAt'>;

/** A user who has been identified, and the limits of what they identified themselves with. */
export interface SignedIn extends AccountRef {
  readonly admin: boolean;
  readonly token: TokenLimits;
}

/** Undefined for someone who has given no credentials. */
export type Caller = SignedIn | undefined;

export function withToken({ id, name, admin }: User, token: TokenLimits): SignedIn {
  return { id, name, admin, token };
}

/** For a password, the configured token and the operator's commands. */
export function withoutLimits(user: User, credential: string): SignedIn {
  return withToken(user, { name: credential, scope: 'write', repositories: null, expiresAt: null });
}

/** Whoever pushes over git://, where the operator allows that. It may write to public repositories. */
export const ANONYMOUS_PUSHER: SignedIn = {
  id: '0'.repeat(32),
  name: '(anonymous)',
  admin: false,
  token: { name: 'none', scope: 'write', repositories: null, expiresAt: null },
};

/** The operator, in a command that writes nothing. */
export const INSPECTOR: SignedIn = { ...ANONYMOUS_PUSHER, name: '(operator)', admin: true };
