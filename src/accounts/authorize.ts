import { GitpailError } from '../errors.js';
import type { User } from './authenticator.js';

export type Action =
  /** With no `repository`, there is none of that name. */
  | { readonly kind: 'read'; readonly repository: { readonly private: boolean } | undefined }
  /** Change a repository, or create one. */
  | { readonly kind: 'write' }
  /** See how the server is doing. */
  | { readonly kind: 'operate' };

export function requireUser(user: User | undefined): User {
  if (user) return user;
  throw new GitpailError(
    'unauthenticated',
    'authentication is required: give an access token as the password',
  );
}

export function repositoryNotFound(): GitpailError {
  return new GitpailError('not-found', 'repository not found');
}

/** The one check of permissions, for every transport. A private repository is refused just as an absent one is. */
export function authorize(user: User | undefined, action: Action): void {
  if (action.kind === 'read' && action.repository?.private === false) return;
  if (requireUser(user).admin) return;
  if (action.kind === 'operate') throw new GitpailError('forbidden', "this needs an admin's token");
  throw repositoryNotFound();
}
