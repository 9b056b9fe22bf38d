import { quote } from '../errors.js';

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

/** First path segments that are routes, here or on the Hugging Face Hub, whose URLs gitpail follows. */
const RESERVED_NAMESPACES = new Set(
  'api datasets healthz join login logout metrics models new oauth organizations settings spaces'.split(' '),
);

const RULE = "use up to 96 letters, digits, '_', '-' and single dots, beginning with no '-' or dot";

function isValidPart(part: string): boolean {
  return part.length <= 96 && /^\w[\w-]*(\.[\w-]+)*$/.test(part);
}

/** Why no repository can have this address, if that is so. */
export function addressProblem({ namespace, name }: RepositoryAddress): string | undefined {
  if (!isValidPart(namespace)) return `${quote(namespace)} is not a valid namespace: ${RULE}`;
  if (RESERVED_NAMESPACES.has(namespace.toLowerCase())) {
    return `${quote(namespace)} is reserved, and cannot be a namespace`;
  }
  if (!isValidPart(name)) return `${quote(name)} is not a valid repository name: ${RULE}`;
  return /\.git$/i.test(name) ? "a repository's name cannot end in '.git'" : undefined;
}

/** Equal for names that differ only in letter case. */
export function foldName({ type, namespace, name }: RepositoryName): string {
  return `${type}/${namespace}/${name}`.toLowerCase();
}

export function showAddress({ type, namespace, name }: RepositoryAddress): string {
  return `${type === undefined || type === 'model' ? '' : `${type}s/`}${namespace}/${name}`;
}
