import { NO_ROW } from '../../git/graph/row.js';
import { FileSink } from '../../git/io/file-sink.js';
import { hashObject, type ObjectFormat, type Oid } from '../../git/object-id.js';
import { commitOf, encodeCommit, type NewCommit } from '../../git/objects/commit.js';
import { type GitObject, packChunks } from '../../git/pack/build.js';
import type { Written } from '../../git/snapshot/edit.js';
import type { ObjectSource } from '../../git/snapshot/snapshot.js';
import { objectsOf } from './snapshots.js';
import type { Workspace } from './workspace.js';

export interface CommitInput extends Omit<NewCommit, 'tree'> {
  /** Where to write the commit, with all that it needs and the repository lacks. */
  readonly packPath: string;
}

/** The repository's objects, and the blobs that a commit in the making adds to them. */
export class NewObjects implements ObjectSource {
  readonly format: ObjectFormat;
  readonly #workspace: Workspace;
  readonly #stored: ObjectSource;
  readonly #blobs = new Map<Oid, { size: number; read: () => Buffer }>();

  constructor(workspace: Workspace) {
    this.format = workspace.table.format;
    this.#workspace = workspace;
    this.#stored = objectsOf(workspace);
  }

  /** Given a way to read it again, the content is not kept in memory. */
  addBlob(content: Buffer, readAgain?: () => Buffer): Oid {
    const oid = hashObject(this.format, 'blob', content).toString('hex');
    this.#blobs.set(oid, { size: content.length, read: readAgain ?? constant(content) });
    return oid;
  }

  read(oid: Oid): Buffer {
    return this.#blobs.get(oid)?.read() ?? this.#stored.read(oid);
  }

  sizeOf(oid: Oid): number {
    return this.#blobs.get(oid)?.size ?? this.#stored.sizeOf(oid);
  }

  /** Returns the commit's id. */
  writeCommit({ root, trees, entries }: Written, { packPath, ...fields }: CommitInput): Oid {
    const commit = encodeCommit(commitOf({ ...fields, tree: root }));
    const isNew = (oid: Oid) => this.#workspace.table.find(oid) === NO_ROW;
    const newTrees = [...trees].filter(([oid]) => isNew(oid));
    const newBlobs = new Set(
      entries.map(({ oid }) => oid).filter((oid) => this.#blobs.has(oid) && isNew(oid)),
    );
    const read = (oid: Oid) => this.read(oid);
    function* objects(): Generator<GitObject> {
      yield { type: 'commit', content: commit };
      for (const [, content] of newTrees.reverse()) yield { type: 'tree', content };
      for (const oid of newBlobs) yield { type: 'blob', content: read(oid) };
    }
    FileSink.write(packPath, (sink) => {
      for (const chunk of packChunks(1 + newTrees.length + newBlobs.size, objects(), this.format)) {
        sink.append(chunk);
      }
    });
    return hashObject(this.format, 'commit', commit).toString('hex');
  }
}

const constant = (content: Buffer) => () => content;
