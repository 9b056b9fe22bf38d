// The small blob that stands in a tree for a file in Git LFS. See docs/spec.md in git-lfs's source.

/** A content, named by its SHA-256 in lower-case hexadecimal. */
export interface LfsObject {
  readonly oid: string;
  readonly size: number;
}

/** No pointer is as short as 100 bytes, and git-lfs takes no blob of 1,024 or more for one. */
export function mayBePointer(blobSize: number): boolean {
  return blobSize > 100 && blobSize < 1024;
}

const TRIMMED = /\P{White_Space}(?:.*\P{White_Space})?/su;
const EXTENSION = /^(ext-\d-\w[^ ]*) (.*)$/s;
const POINTER =
  /^version (?:https:\/\/(?:git-lfs|hawser)\.github\.com\/spec\/v1|http:\/\/git-media\.io\/v\/2)\noid sha256:([0-9a-f]{64})\nsize \+?0*(\d{1,15})$/;

/** Takes what git-lfs takes: any line ends and blank lines, and extensions anywhere before the size. */
export function parsePointer(blob: Buffer): LfsObject | undefined {
  if (!mayBePointer(blob.length) || !blob.includes('oid sha256:')) return undefined;
  const lines = (TRIMMED.exec(blob.toString())?.[0] ?? '').split(/\r?\n/).filter(Boolean);
  const extensions = new Map<string, string>();
  const others: string[] = [];
  for (const line of lines) {
    const [, key, value = ''] = (others.length < 3 && EXTENSION.exec(line)) || [];
    if (key) extensions.set(key, value);
    else others.push(line);
  }
  const [, oid, size] = POINTER.exec(others.join('\n')) ?? [];
  return oid && areSound(extensions) ? { oid, size: Number(size) } : undefined;
}

/** Each has a hash, and a priority of its own: the digit in its key. */
function areSound(extensions: ReadonlyMap<string, string>): boolean {
  const priorities = new Set(Array.from(extensions.keys(), (key) => key.charAt('ext-'.length)));
  return (
    priorities.size === extensions.size &&
    [...extensions.values()].every((value) => /^sha256:[0-9a-f]{64}$/.test(value))
  );
}

/** An empty file is its own pointer. */
export function encodePointer({ oid, size }: LfsObject): Buffer {
  return Buffer.from(
    size === 0 ? '' : `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`,
  );
}
