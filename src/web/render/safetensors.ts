// The header of a .safetensors file: eight bytes of its length, then JSON. See the format's README.
import { z } from 'zod';

const MAX_LISTED = 2000;

const tensor = z.object({ dtype: z.string().max(20), shape: z.array(z.int().nonnegative()).max(32) });

export interface Tensors {
  readonly count: number;
  readonly parameters: number;
  /** How many parameters are of each type. */
  readonly types: readonly [type: string, parameters: number][];
  readonly listed: readonly (z.infer<typeof tensor> & { readonly name: string })[];
  readonly metadata: readonly [key: string, value: string][];
}

function parseHeader(header: Uint8Array) {
  const schema = z.object({ __metadata__: z.record(z.string(), z.string()).nullish() }).catchall(tensor);
  try {
    return schema.parse(JSON.parse(new TextDecoder().decode(header)));
  } catch {
    return undefined;
  }
}

/** Undefined if it is no such header. */
export function readTensors({ header }: { header: Uint8Array }): Tensors | undefined {
  const parsed = parseHeader(header);
  if (!parsed) return undefined;
  const { __metadata__: metadata, ...tensors } = parsed;
  const all = Object.entries(tensors).map(([name, each]) => ({ ...each, name: name.slice(0, 500) }));
  const types = new Map<string, number>();
  for (const { dtype, shape } of all)
    types.set(dtype, (types.get(dtype) ?? 0) + shape.reduce((product, size) => product * size, 1));
  const { compare } = new Intl.Collator('en', { numeric: true });
  return {
    count: all.length,
    parameters: [...types.values()].reduce((sum, count) => sum + count, 0),
    types: [...types].slice(0, 20),
    listed: all.toSorted((a, b) => compare(a.name, b.name)).slice(0, MAX_LISTED),
    metadata: Object.entries(metadata ?? {})
      .slice(0, 50)
      .map(([key, value]) => [key.slice(0, 200), value.slice(0, 500)]),
  };
}
