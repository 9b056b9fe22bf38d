import { nameProblem, namespaceProblem } from '../accounts/name.js';
import { GitpailError, quote } from '../errors.js';

/** In the order in which an address with no type tries them. */
export const REPOSITORY_TYPES = ['model', 'dataset', 'space'] as const;

export type RepositoryType = (typeof REPOSITORY_TYPES)[number];

export interface RepositoryName {
  readonly type: RepositoryType;
  readonly namespace: string;
  readonly name: string;
}

/** A name as a URL gives it: perhaps with no type, and perhaps not valid. */
export interface RepositoryAddress {
  readonly type: RepositoryType | undefined;
  readonly namespace: string;
  readonly name: string;
}

/** Why no repository can have this address, if that is so. */
export function addressProblem({ namespace, name }: RepositoryAddress): string | undefined {
  const problem = namespaceProblem(namespace) ?? nameProblem(name, 'repository name');
  return problem ?? (/\.git$/i.test(name) ? "a repository's name cannot end in '.git'" : undefined);
}

export function checkAddress(address: RepositoryAddress): void {
  const problem = addressProblem(address);
  if (problem) throw new GitpailError('bad-request', problem);
}

/** Reads `NAMESPACE/NAME`, which is of the `usual` type, or the same after `models/`, `datasets/` or `spaces/`. */
export function parseName(text: string, usual: RepositoryType = 'model'): RepositoryName {
  const parts = text.split('/');
  const type = parts.length === 2 ? usual : REPOSITORY_TYPES.find((each) => `${each}s` === parts[0]);
  const [namespace = '', name = ''] = parts.slice(-2);
  if (type && (parts.length === 2 || parts.length === 3)) return { type, namespace, name };
  const forms = 'NAMESPACE/NAME, datasets/NAMESPACE/NAME or spaces/NAMESPACE/NAME';
  throw new GitpailError('bad-request', `${quote(text)} is not the name of a repository: write ${forms}`);
}

/** Equal for names that differ only in letter case. */
export function foldName({ type, namespace, name }: RepositoryName): string {
  return `${type}/${namespace}/${name}`.toLowerCase();
}

/** As it is in URLs, and as `parseName` reads it. */
export function showAddress({ type, namespace, name }: RepositoryAddress): string {
  return `${type === undefined || type === 'model' ? '' : `${type}s/`}${namespace}/${name}`;
}
