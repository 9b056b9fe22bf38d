// `npm run test:large`. It needs some 25 GB of disk and a few minutes.
import { createCipheriv } from 'node:crypto';
import { createWriteStream, statSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { git } from '../support/git.js';
import { commitFile, startNode, workTree } from '../support/node.js';
import { describeWith, filesUnder, tempDir } from '../support/suites.js';

function* noise(mebibytes) {
  const cipher = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
  for (let done = 0; done < mebibytes; done++) yield cipher.update(Buffer.alloc(1024 * 1024));
}

describeWith('git')('offsets and sizes beyond 32 bits', () => {
  test('a pack and a file of over 4 GiB are pushed, indexed as git indexes them, and cloned', async () => {
    const [node, work, clone] = [await startNode({ cacheSize: 2 ** 34 }), await workTree(), tempDir()];
    await git(work, 'config', 'core.compression', '0');
    await pipeline(noise(4200), createWriteStream(join(work, 'large')));
    // These come after the large file in the pack, the second as a delta.
    const lines = Array.from({ length: 500 }, (_, index) => `line ${index}\n`).join('');
    await commitFile(work, 'text', lines);
    await commitFile(work, 'text', `${lines}one more`);
    await git(work, 'push', node.remote(), 'main');

    const index = join(
      node.config.store,
      filesUnder(node.config.store).find((file) => file.endsWith('.idx')),
    );
    expect(statSync(index.replace(/idx$/, 'pack')).size).toBeGreaterThan(2 ** 32);
    expect(await git(work, 'verify-pack', '-v', index)).toMatch(/ blob +\d+ \d+ 4\d{9} 1 /);

    const tip = await commitFile(work, 'text', `${lines}and another`);
    await git(work, 'push', node.remote(), 'main');
    await git(clone, 'clone', '--bare', node.remote(), '.');
    expect(await git(clone, 'rev-parse', 'HEAD')).toBe(tip);
    expect(await git(clone, 'cat-file', '-s', 'HEAD:large')).toBe(`${4200 * 1024 * 1024}`);
  }, 1_800_000);
});
