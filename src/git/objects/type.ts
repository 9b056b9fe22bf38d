export const OBJECT_TYPES = ['commit', 'tree', 'blob', 'tag'] as const;

export type ObjectType = (typeof OBJECT_TYPES)[number];

/** The numbers that packs give the types. */
export const TYPE_CODES = { commit: 1, tree: 2, blob: 3, tag: 4 } as const;

export function typeOfCode(code: number): ObjectType | undefined {
  return code > 0 ? OBJECT_TYPES[code - 1] : undefined;
}

export function isObjectType(name: string): name is ObjectType {
  return Object.hasOwn(TYPE_CODES, name);
}
