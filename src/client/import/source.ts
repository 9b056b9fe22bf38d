import type { LfsObject } from '../../git/lfs-pointer.js';
import type { ObjectFormat, Oid } from '../../git/object-id.js';
import type { RefListing } from '../../protocol/client-answers.js';

export interface PackWish {
  readonly wants: readonly Oid[];
  /** The two ways of leaving out what the receiver has: some of its commits, and a test of any ids, back to back. */
  readonly haves: readonly Oid[];
  readonly lacks: (ids: Buffer) => Promise<boolean[]>;
}

/** A repository to copy from, here or on a server. */
export interface Source extends Omit<RefListing, 'peeled'> {
  readonly format: ObjectFormat;
  /** It may be thin, and may have more than was asked for. */
  pack(wish: PackWish): AsyncIterable<Buffer>;
  /** For each object, its bytes, which are read only when asked for. Those fail with `not-found` if it is not there. */
  lfsObjects(objects: readonly LfsObject[]): Promise<AsyncIterable<Buffer>[]>;
}
