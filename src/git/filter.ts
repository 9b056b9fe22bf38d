// The filters of a partial clone. See --filter in git-rev-list(1).
import { GitpailError, quote } from '../errors.js';
import { isObjectType, OBJECT_TYPES, type ObjectType } from './objects/type.js';

/** What any combination of filters comes to. An object is sent if it passes all three tests. */
export interface ObjectFilter {
  /** Blobs of this size or more are left out. */
  readonly blobLimit: number;
  /** So are trees and blobs this far or further below a root tree, which is at depth 0. */
  readonly treeDepth: number;
  readonly types: readonly ObjectType[];
}

const EVERYTHING: ObjectFilter = { blobLimit: Infinity, treeDepth: Infinity, types: OBJECT_TYPES };
const MAX_NESTING = 8;

export function parseFilter(spec: string, nesting = 0): ObjectFilter {
  const [, kind, value = ''] = /^(blob:none$|blob:limit=|tree:|object:type=|combine:)(.*)$/s.exec(spec) ?? [];
  const number = parseScaled(value);
  if (kind === 'blob:none') return { ...EVERYTHING, blobLimit: 0 };
  if (kind === 'blob:limit=' && number !== undefined) return { ...EVERYTHING, blobLimit: number };
  if (kind === 'tree:' && number !== undefined) return { ...EVERYTHING, treeDepth: number };
  if (kind === 'object:type=' && isObjectType(value)) return { ...EVERYTHING, types: [value] };
  if (kind === 'combine:' && nesting < MAX_NESTING) {
    return value
      .split('+')
      .map((part) => parseFilter(percentDecode(part), nesting + 1))
      .reduce(combine);
  }
  const known = 'blob:none, blob:limit=SIZE, tree:DEPTH, object:type=TYPE and combine:';
  throw new GitpailError('bad-request', `filter ${quote(spec)} is not supported; these are: ${known}`);
}

function combine(a: ObjectFilter, b: ObjectFilter): ObjectFilter {
  return {
    blobLimit: Math.min(a.blobLimit, b.blobLimit),
    treeDepth: Math.min(a.treeDepth, b.treeDepth),
    types: a.types.filter((type) => b.types.includes(type)),
  };
}

function parseScaled(text: string): number | undefined {
  const [, digits, unit = ''] = /^(\d+)([kmg]?)$/i.exec(text) ?? [];
  return digits === undefined
    ? undefined
    : Number(digits) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase());
}

function percentDecode(text: string): string {
  return text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
