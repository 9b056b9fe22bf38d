// The LFS objects on this machine, in git-lfs's own layout.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { ByteString } from '../../git/byte-string.js';
import { bufferOf, type Content } from '../../git/io/content.js';
import { encodePointer, type LfsObject, mayBePointer, parsePointer } from '../../git/lfs-pointer.js';
import type { Leaf } from '../../git/snapshot/build.js';
import { kindOf } from '../../git/snapshot/tree.js';
import { lstatOf, makeFolder, osPath, show } from '../files.js';
import { NewFile } from '../new-file.js';
import type { Repository } from '../repository/repository.js';
import { paced } from '../worktree/content.js';

/** git-lfs knows these very bytes for a hook of its own, and so will bring it up to date. */
const PRE_PUSH = '#!/bin/sh\ngit lfs pre-push "$@"\n';

/** What `git lfs install` sets. */
const GIT_FILTER = {
  clean: 'git-lfs clean -- %f',
  smudge: 'git-lfs smudge -- %f',
  process: 'git-lfs filter-process',
  required: 'true',
};

/** An object, and a path that has it. */
export interface LfsFile extends LfsObject {
  readonly path: ByteString;
}

/** Those that are pointers. */
export function lfsFilesAmong({ objects }: Repository, leaves: readonly Leaf[]): LfsFile[] {
  return leaves.flatMap(({ path, mode, oid }) => {
    const pointer =
      kindOf(mode) === 'file' && mayBePointer(objects.sizeOf(oid)) && parsePointer(objects.read(oid));
    return pointer && pointer.size > 0 ? { ...pointer, path } : [];
  });
}

export class LfsStore {
  readonly folder: ByteString;
  readonly #repository: Repository;

  constructor(repository: Repository) {
    this.#repository = repository;
    this.folder = resolve(repository.folder.common, repository.settings.path('lfs.storage') || 'lfs');
  }

  pathOf(oid: string): ByteString {
    return `${this.folder}/objects/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`;
  }

  has({ oid, size }: LfsObject): boolean {
    return lstatOf(this.pathOf(oid))?.size === size;
  }

  /** Whether it is here, and is what its name says. */
  async isSound(object: LfsFile, content: Content): Promise<boolean> {
    return (await this.#measure(object.path, content)).oid === object.oid;
  }

  /** The blob for a file's content. As in git-lfs, what is a pointer already stays as it is. */
  async pointerTo(path: ByteString, content: Content, { stores }: { stores: boolean }): Promise<Content> {
    if (content.length === 0 || (mayBePointer(content.length) && parsePointer(bufferOf(content))))
      return content;
    if (!stores) return encodePointer(await this.#measure(path, content));
    this.prepareForGit();
    return NewFile.during(`${this.folder}/tmp`, async (file) => {
      const object = await this.#measure(path, content, (chunk) => file.write(chunk));
      file.install(this.pathOf(object.oid));
      return encodePointer(object);
    });
  }

  /** Without the filter git would commit contents as they are, and without the hook push pointers alone. */
  prepareForGit(): void {
    const { settings, folder } = this.#repository;
    if (!settings.get('filter.lfs.clean') && !settings.get('filter.lfs.process')) {
      settings.edit((old) =>
        Object.entries(GIT_FILTER).reduce((file, [key, value]) => file.with(`filter.lfs.${key}`, value), old),
      );
    }
    const hooks = `${folder.common}/hooks`;
    if (lstatOf(`${hooks}/pre-push`)) return;
    makeFolder(hooks);
    writeFileSync(osPath(`${hooks}/pre-push`), PRE_PUSH, { mode: 0o777 });
  }

  async #measure(path: ByteString, content: Content, copy?: (chunk: Buffer) => void): Promise<LfsObject> {
    const hash = createHash('sha256');
    for await (const chunk of paced(this.#repository.context, content, `Reading ${show(path)}`)) {
      hash.update(chunk);
      copy?.(chunk);
    }
    return { oid: hash.digest('hex'), size: content.length };
  }
}
