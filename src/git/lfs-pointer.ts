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

const POINTER =
  /^\s*version https:\/\/(?:git-lfs|hawser)\.github\.com\/spec\/v1[\r\n]+(?:ext-\d-\w+ \S+[\r\n]+)*oid sha256:([0-9a-f]{64})[\r\n]+size (\d{1,15})\s*$/;

/** As lenient as git-lfs about line ends and blank lines. */
export function parsePointer(blob: Buffer): LfsObject | undefined {
  const [, oid, size] = (mayBePointer(blob.length) && POINTER.exec(blob.toString('latin1'))) || [];
  return oid ? { oid, size: Number(size) } : undefined;
}

/** An empty file is its own pointer. */
export function encodePointer({ oid, size }: LfsObject): Buffer {
  return Buffer.from(
    size === 0 ? '' : `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`,
  );
}
