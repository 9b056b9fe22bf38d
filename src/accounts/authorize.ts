// The one place that decides who may do what. docs/security.md has the same rules as a table.

import { GitpailError, quote } from '../errors.js';
import { ANONYMOUS_PUSHER, type Caller, type SignedIn } from './caller.js';
import type { Directory } from './directory.js';
import type { Account, Grant } from './documents.js';
import { atLeast, type Role, type Scope } from './roles.js';

/** What decides who may use a repository. */
export interface Governed {
  readonly id: string;
  readonly namespace: string;
  /** The id of the account that had the namespace when the repository was put there. */
  readonly owner: string;
  readonly private: boolean;
  readonly collaborators: readonly Grant[];
}

export type Action =
  /** See what is public. */
  | { readonly on: 'public' }
  /** Whatever any user may do: say who they are, or found an organisation. */
  | { readonly on: 'self'; readonly need: Scope }
  /** A user's password, tokens and keys. */
  | { readonly on: 'credentials'; readonly need: Scope; readonly user: string }
  /** See an organisation's members (read), put a repository there (write), or manage it (admin). */
  | { readonly on: 'namespace'; readonly need: Role; readonly name: string }
  /** With no `repository`, there is none of that name. */
  | { readonly on: 'repository'; readonly need: Role; readonly repository: Governed | undefined }
  | { readonly on: 'server'; readonly need: Scope };

const forbidden = (message: string) => new GitpailError('forbidden', message);

export function repositoryNotFound(): GitpailError {
  return new GitpailError('no-repository', 'repository not found');
}

export function signInRequired(): GitpailError {
  return new GitpailError('unauthenticated', 'authentication is required: give an access token');
}

export function requireSignIn(caller: Caller): SignedIn {
  if (!caller) throw signInRequired();
  return caller;
}

export class Authorizer {
  readonly #directory: Directory;
  readonly #signInRequired: boolean;

  constructor(directory: Directory, { signInRequired }: { signInRequired: boolean }) {
    this.#directory = directory;
    this.#signInRequired = signInRequired;
  }

  /** Throws unless the action is allowed. A repository that may not be read is refused as an absent one is. */
  async authorize(caller: Caller, action: Action): Promise<void> {
    this.screen(caller, action.on === 'public' ? 'read' : action.need);
    if (action.on === 'public') return;
    if (action.on === 'repository') return this.#authorizeRepository(caller, action.need, action.repository);

    const user = requireSignIn(caller);
    if (user.token.repositories && !(action.on === 'self' && action.need === 'read')) {
      throw forbidden('this token is limited to certain repositories');
    }
    if (user.admin || action.on === 'self') return;
    if (action.on === 'server') {
      const promoted = (account: Account) =>
        (account.id === user.id && account.kind === 'user' && account.admin) || undefined;
      if (await this.#directory.consult(user.name, promoted)) return;
      throw forbidden('only an admin of the server may do this');
    }
    if (action.on === 'credentials') {
      // Read afresh and compared by id: the caller may be a user who was deleted a moment ago.
      if ((await this.#directory.find(action.user))?.id === user.id) return;
      throw forbidden("only an admin of the server may see to another user's credentials");
    }
    // The same goes for an organisation that is about to be changed.
    if (action.need === 'admin') await this.#directory.find(action.name);
    if (await this.#holds(user, action.name, undefined, action.need)) return;
    throw forbidden(`user ${user.name} needs the ${action.need} role in ${quote(action.name)}`);
  }

  /** The part of `authorize` that looks at the caller alone. */
  screen(caller: Caller, need: Role | Scope): void {
    if (this.#signInRequired) requireSignIn(caller);
    if (need !== 'read' && requireSignIn(caller).token.scope === 'read')
      throw forbidden('this token may only read');
    if (need === 'admin' && caller?.token.repositories) {
      throw forbidden('a token that is limited to repositories cannot administer');
    }
  }

  /** Whether the caller has a role, whatever their token's scope. */
  async has(caller: Caller, need: Role, repository: Governed): Promise<boolean> {
    if (this.#hasDirectly(caller, need, repository)) return true;
    return covers(caller, repository) && this.#holds(caller, repository.namespace, repository.owner, need);
  }

  /** The same test for many repositories, with all the caller's organisations read beforehand. */
  async filter(caller: Caller, need: Role): Promise<(repository: Governed) => boolean> {
    const memberships = caller && !caller.admin ? await this.membershipsOf(caller) : [];
    const owners = new Set(memberships.filter(({ role }) => atLeast(role, need)).map(({ id }) => id));
    return (repository) =>
      this.#hasDirectly(caller, need, repository) ||
      (covers(caller, repository) && owners.has(repository.owner));
  }

  /** Each organisation that a user is in, with their role there. */
  async membershipsOf({ id, name }: Pick<SignedIn, 'id' | 'name'>): Promise<Grant[]> {
    const user = await this.#directory.find(name);
    const names = user?.kind === 'user' ? user.organizations : [];
    const organizations = await Promise.all(names.map((each) => this.#directory.find(each)));
    return organizations.flatMap((account) => {
      const role = account?.kind === 'organization' && roleIn(account, id);
      return role ? [{ id: account.id, name: account.name, role }] : [];
    });
  }

  async #authorizeRepository(caller: Caller, need: Role, repository: Governed | undefined): Promise<void> {
    if (repository && (await this.has(caller, need, repository))) return;
    if (need === 'read' || !repository || !(await this.has(caller, 'read', repository))) {
      throw repositoryNotFound();
    }
    if (!covers(caller, repository)) throw forbidden('this token is limited to other repositories');
    throw forbidden(`user ${caller.name} needs the ${need} role on this repository`);
  }

  #hasDirectly(caller: Caller, need: Role, repository: Governed): boolean {
    if (need === 'read' && !repository.private) return caller !== undefined || !this.#signInRequired;
    if (caller === ANONYMOUS_PUSHER) return need === 'write' && !repository.private;
    if (!covers(caller, repository)) return false;
    const granted = repository.collaborators.find(({ id }) => id === caller.id)?.role;
    return caller.admin || repository.owner === caller.id || atLeast(granted, need);
  }

  /** Whether a user has a role in a namespace, which must still belong to `ownerId` if that is given. */
  async #holds(user: SignedIn, name: string, ownerId: string | undefined, need: Role): Promise<boolean> {
    const look = (account: Account) =>
      ((ownerId ?? account.id) === account.id && atLeast(roleIn(account, user.id), need)) || undefined;
    return (await this.#directory.consult(name, look)) ?? false;
  }
}

/** Outside the repositories that its token is limited to, a caller has only what everyone has. */
function covers(caller: Caller, repository: Governed): caller is SignedIn {
  return caller !== undefined && (caller.token.repositories?.some(({ id }) => id === repository.id) ?? true);
}

function roleIn(account: Account, userId: string): Role | undefined {
  if (account.kind === 'user') return account.id === userId ? 'admin' : undefined;
  return account.members.find(({ id }) => id === userId)?.role;
}
