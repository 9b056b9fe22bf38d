import { GitpailError, quote } from '../errors.js';

/** First path segments that are routes, here or on the Hugging Face Hub, whose URLs gitpail follows. */
export const RESERVED_NAMES: ReadonlySet<string> = new Set(
  'api buckets collections datasets healthz join kernels login logout metrics models new oauth organizations settings spaces'.split(
    ' ',
  ),
);

const RULE =
  "use up to 96 letters, digits, '_', '-' and single dots, with no '-' or dot first and no dot last";

/** A valid name is safe as one part of a store key, of a URL and of a file's path. */
export function nameProblem(name: string, what: string): string | undefined {
  const valid = name.length <= 96 && /^\w[\w-]*(\.[\w-]+)*$/.test(name);
  return valid ? undefined : `${quote(name)} is not a valid ${what}: ${RULE}`;
}

/** Users and organisations share one set of names, which are the namespaces of repositories. */
export function namespaceProblem(name: string): string | undefined {
  if (RESERVED_NAMES.has(name.toLowerCase())) return `${quote(name)} is reserved, and cannot be a namespace`;
  return nameProblem(name, 'namespace');
}

export function checkNamespace(name: string): void {
  const problem = namespaceProblem(name);
  if (problem) throw new GitpailError('bad-request', problem);
}

export function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
