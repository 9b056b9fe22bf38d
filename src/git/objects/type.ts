export type ObjectType = 'commit' | 'tree' | 'blob' | 'tag';

/** The numbers that packs give the types. */
export const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 } as const;

const TYPES_BY_CODE = [undefined, 'commit', 'tree', 'blob', 'tag'] as const;

export function typeOfCode(code: number): ObjectType | undefined {
  return TYPES_BY_CODE[code];
}

export function isObjectType(name: string): name is ObjectType {
  return Object.hasOwn(TYPE_CODES, name);
}
