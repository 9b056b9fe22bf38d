// Each operation, over every transport and protocol version, against gitpail and against C git's own server.
import { randomBytes } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { git } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { describeWith, tempDir } from '../support/suites.js';
import { launchEveryTransport, WAYS } from '../support/transports.js';

const NOISE = randomBytes(2 * 1024 * 1024);
const at = { lab: undefined, history: '', sha256: '', readOnly: undefined, ids: {} };

/** Each step is a git command, after which the client is looked at. The first is a clone with these flags. */
const cloneThen =
  (flags, ...steps) =>
  async ({ url, git, attempt, look }) => {
    await git('clone', ...flags.split(' ').filter(Boolean), url, '.');
    await look();
    for (const step of steps) {
      // Git 2.39 can trip over a boundary that it was given by date or by exclusion, whichever the server.
      await (step.includes('--shallow-') ? attempt : git)(
        ...step.split(' ').map((word) => at.ids[word] ?? word),
      );
      await look();
    }
  };

const FETCHES = {
  'a clone': cloneThen(''),
  'a mirror, with 50 tags': cloneThen('--mirror'),
  'a branch that shares its name with a tag': cloneThen(
    '--branch shared --single-branch',
    'fetch origin shared',
  ),
  'depth 1, deepened twice, then unshallowed': cloneThen(
    '--depth 1',
    'fetch --depth 7',
    'fetch --deepen 3',
    'fetch --unshallow',
  ),
  'a depth that is made smaller': cloneThen('--depth 9', 'fetch --depth 2'),
  'a depth on all branches': cloneThen('--depth 3 --no-single-branch'),
  'a depth beyond the whole history': cloneThen('--depth 9999', 'pull'),
  'a depth equal to the whole history': cloneThen('--depth 2 --branch short'),
  'since a date, then an earlier one': cloneThen(
    '--shallow-since=1600050000',
    'fetch --shallow-since=1600030000',
  ),
  'excluding a tag, then an older one': cloneThen(
    '--shallow-exclude=many5',
    'fetch --shallow-exclude=many30',
  ),
  'a commit by its id, with and without its history': cloneThen(
    '--depth 1',
    'fetch --depth 1 origin PINNED',
    'fetch origin OLDER',
  ),
  'blob:none, and a later checkout': cloneThen(
    '--filter=blob:none --no-checkout',
    'checkout main',
    'checkout main~20',
  ),
  'blob:limit': cloneThen('--filter=blob:limit=4k --bare'),
  'tree:0, and a checkout': cloneThen('--filter=tree:0 --no-checkout', 'checkout main'),
  'tree:1': cloneThen('--filter=tree:1 --bare'),
  'tree:3': cloneThen('--filter=tree:3 --bare'),
  'object:type=commit': cloneThen('--filter=object:type=commit --bare'),
  'a combined filter': cloneThen('--filter=tree:5 --filter=blob:limit=3k --bare'),
  'a filter and a depth': cloneThen('--filter=blob:none --depth 2', 'fetch --deepen 2'),
  'a sparse checkout': cloneThen('--filter=blob:none --sparse', 'sparse-checkout add src/part1'),
  'a blob and a tree by their ids': cloneThen(
    '--filter=tree:0 --bare',
    'cat-file -p BLOB',
    'ls-tree -r TREE',
  ),
  async 'what cannot be had'({ url, git, attempt }) {
    await git('init');
    await attempt('fetch', url, 'f'.repeat(40));
    await attempt('fetch', '--shallow-since=1900000000', url, 'main');
    await attempt('fetch', '--shallow-exclude=absent', url, 'main');
  },
};

async function commit({ git, cwd }, name, content) {
  appendFileSync(join(cwd, name), content);
  await git('add', '.');
  await git('commit', '-m', name);
}

/** After a push, what counts is what a new mirror gets. */
async function lookAtServer({ url, git, note }) {
  const mirror = tempDir();
  await git('clone', '--mirror', url, mirror);
  note(await git('-C', mirror, 'for-each-ref'));
  note(await git('-C', mirror, 'cat-file', '--batch-all-objects', '--batch-check'));
}

const PUSHES = {
  async 'a thin push, 2 MiB of noise, a new name, a forced push and a deletion'(client) {
    const { url, git } = client;
    await git('clone', url, '.');
    await commit(client, 'lib/index.txt', 'one more line');
    await git('push');
    await commit(client, 'noise', NOISE);
    await git('-c', 'push.negotiate=true', 'push');
    await git('push', 'origin', 'main:copy', ':short');
    await lookAtServer(client);
    await git('push', '--force', '--atomic', 'origin', 'main~3:refs/heads/copy', 'main~3:refs/heads/main');
    await lookAtServer(client);
  },
  async 'a push from a shallow clone, and a pull into another'(client) {
    const { url, git, look } = client;
    const other = tempDir();
    for (const folder of ['.', other]) await git('clone', '--depth', '2', url, folder);
    for (const name of ['a', 'b', 'c']) {
      await commit({ cwd: other, git: (...args) => git('-C', other, ...args) }, name, name);
    }
    await git('-C', other, 'push');
    await git('pull');
    await look();
    await git('fetch', 'origin', 'topic/1:topic');
    await look();
    await lookAtServer(client);
  },
  async 'pushes that are refused'(client) {
    const { url, git, attempt, cwd } = client;
    await git('clone', url, '.');
    await attempt('push', 'origin', 'main:refs/heads/main/below');
    await attempt('push', 'origin', ':main');
    writeFileSync(join(cwd, '.git/shallow'), '');
    await attempt('push', '--atomic', 'origin', 'main:refs/heads/fine', 'main:refs/heads/topic');
    await lookAtServer(client);
  },
};

describeWith('git', 'ssh')('gitpail and C git leave a client in the same state', () => {
  beforeAll(async () => {
    at.lab = await launchEveryTransport();
    at.history = await generateHistory(tempDir(), { commits: 120, files: 25 });
    at.sha256 = await generateHistory(tempDir(), { commits: 30, files: 8, format: 'sha256' });
    for (let index = 0; index < 50; index++) {
      await git(at.history, 'tag', '-am', 'Tag', `many${index}`, `main~${index + 1}`);
    }
    const line = (await git(at.history, 'rev-list', '--first-parent', '--reverse', 'main')).split('\n');
    await git(at.history, 'branch', 'short', line[1]);
    await git(at.history, 'branch', 'shared', 'main~4');
    await git(at.history, 'tag', 'shared', 'main~8');
    const names = { PINNED: 'main~12', OLDER: 'main~30', BLOB: 'main~9:lib/index.txt', TREE: 'main~9:src' };
    for (const [word, revision] of Object.entries(names)) {
      at.ids[word] = await git(at.history, 'rev-parse', revision);
    }
    at.readOnly = await at.lab.twins(at.history);
  });
  afterAll(() => at.lab.node.stop());

  async function compare(twins, way, script) {
    const [ours, theirs] = await at.lab.playBoth(twins, way, script);
    expect(theirs).not.toEqual([]);
    expect(ours).toEqual(theirs);
  }

  describe.each(WAYS)('over $transport, in version $version', (way) => {
    test.each(Object.keys(FETCHES))('%s', (title) => compare(at.readOnly, way, FETCHES[title]));
    test.each(Object.keys(PUSHES))('%s', async (title) =>
      compare(await at.lab.twins(at.history), way, PUSHES[title]),
    );

    test('an empty repository', async () => compare(await at.lab.twins(), way, cloneThen('')));

    test('SHA-256, from the first push on', async () => {
      await compare(await at.lab.twins(undefined, 'sha256'), way, async (client) => {
        const { url, git, attempt } = client;
        await git('-C', at.sha256, 'push', '--mirror', url);
        await cloneThen('--depth 2 --filter=blob:none', 'fetch --unshallow')(client);
        await commit(client, 'lib/index.txt', 'one more line');
        await git('push');
        await attempt('-C', at.history, 'push', url, 'main:refs/heads/sha1');
        await lookAtServer(client);
      });
    });
  });
});
