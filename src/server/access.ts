// From a user and an address to a repository that the user may use. Every transport comes through here.
import type { User } from '../accounts/authenticator.js';
import { authorize, repositoryNotFound, requireUser } from '../accounts/authorize.js';
import { GitpailError } from '../errors.js';
import { addressProblem, type RepositoryAddress } from '../repo/name.js';
import type { PushTarget } from '../repo/push.js';
import type { Repositories } from '../repo/repositories.js';
import type { RepositoryState } from '../repo/state.js';

export interface AccessRequest {
  readonly user: User | undefined;
  readonly address: RepositoryAddress;
  /** How old the state may be. Anything that shows refs or objects needs zero. */
  readonly maxAgeMs: number;
}

export async function openToRead(
  repositories: Repositories,
  request: AccessRequest,
): Promise<RepositoryState> {
  const state = (await repositories.find(request.address, request.maxAgeMs))?.manifest.state;
  authorize(request.user, { kind: 'read', repository: state?.manifest });
  if (!state) throw repositoryNotFound();
  return state;
}

export async function openToWrite(
  repositories: Repositories,
  { user, address, maxAgeMs }: AccessRequest,
): Promise<{ target: PushTarget; actor: User }> {
  authorize(user, { kind: 'write' });
  const problem = addressProblem(address);
  if (problem) throw new GitpailError('bad-request', problem);
  const repository = await repositories.find(address, maxAgeMs);
  return { target: repository ?? { ...address, type: address.type ?? 'model' }, actor: requireUser(user) };
}
