import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { AccountRef } from '../accounts/documents.js';
import { hashObject } from '../git/object-id.js';
import { encodeCommit } from '../git/objects/commit.js';
import { buildPack, type GitObject } from '../git/pack/build.js';
import type { Packs } from './packs.js';
import { type PushTarget, push } from './push.js';
import type { Repository } from './repositories.js';

/** Gives a draft one commit, with no files, on its default branch. It goes the way of any push. */
export async function addFirstCommit(packs: Packs, repository: Repository, actor: AccountRef): Promise<void> {
  const { manifest, head } = repository.manifest.state;
  const oidOf = ({ type, content }: GitObject) =>
    hashObject(manifest.objectFormat, type, content).toString('hex');
  const tree: GitObject = { type: 'tree', content: Buffer.alloc(0) };
  const author = { name: actor.name, email: `${actor.name}@gitpail.invalid` };
  const content = encodeCommit({
    tree: oidOf(tree),
    parents: [],
    author,
    time: new Date(),
    message: 'Initial commit',
  });
  const commit: GitObject = { type: 'commit', content };

  const nothing = async () => {};
  const target: PushTarget = {
    repository,
    actor,
    confirm: nothing,
    charge: (_size, work) => work(),
    publish: nothing,
    reopen: async () => target,
  };
  await packs.scratch.use(async (folder) => {
    const packPath = join(folder, 'first.pack');
    await writeFile(packPath, buildPack([commit, tree], manifest.objectFormat));
    const updates = [{ name: head, old: null, new: oidOf(commit) }];
    const signal = new AbortController().signal;
    const {
      refusals: [refusal],
    } = await push(packs, target, {
      objectFormat: manifest.objectFormat,
      updates,
      atomic: true,
      pushOptions: [],
      packPath,
      largeFrom: Number.POSITIVE_INFINITY,
      folder,
      signal,
    });
    if (refusal) throw new Error(`the first commit was refused: ${refusal.join(' ')}`);
  });
}
