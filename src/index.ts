// All that the package exports. docs/library.md has examples.
export type { Credentials, Progress } from './client/context.js';
export { type ErrorCode, GitpailError } from './errors.js';
export { type ByteString, fromText, toText } from './git/byte-string.js';
export type { ObjectFormat, Oid } from './git/object-id.js';
export { type Commit, encodeCommit } from './git/objects/commit.js';
export type { Signature } from './git/objects/signature.js';
export { encodeTag, type Tag } from './git/objects/tag.js';
export type { TreeEntry } from './git/objects/tree.js';
export type { ObjectType } from './git/objects/type.js';
export type { GitObject } from './git/pack/build.js';
export { type ClientOptions, clone, init, open } from './library/client.js';
export {
  buildPack,
  encodeTree,
  hashObject,
  indexPack,
  parseCommit,
  parseTag,
  parseTree,
  readPack,
} from './library/objects.js';
export type { FileStatus, LocalRepository, LogEntry, Person, RefChange } from './library/repository.js';
export { createServer, type Server, type ServerOptions } from './library/server.js';
