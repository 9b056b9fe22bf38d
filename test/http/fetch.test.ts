import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { git, mustRun, refsOf, tryGit } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { listObjects, withIndexed } from '../support/indexed.js';
import { AUTHORIZED, cloneOf, commitFile, launchNode, startNode, workTree } from '../support/node.js';
import { appendDelta, packOf, snapshot } from '../support/packs.js';
import { describeWith, filesUnder, tempDir } from '../support/suites.js';
import { band, linesOf, pkt, post, postV2, rawPush, splitPackets, ZERO } from '../support/wire.js';

const lines = (text) => text.split('\n').filter(Boolean);
const objectsReached = async (repository, ...revisions) =>
  lines(await git(repository, 'rev-list', '--objects', '--no-object-names', ...revisions));

/** Fetches with the packets traced. `total` is the number of objects that the server says it sent. */
async function tracedFetch(cwd, ...args) {
  const { stderr } = await mustRun('git', ['fetch', '--progress', ...args], {
    cwd,
    env: { GIT_TRACE_PACKET: '1' },
  });
  return { trace: stderr, total: Number(/remote: Total (\d+)/.exec(stderr)?.[1]) };
}

describeWith('git')('fetching', () => {
  const at = { node: undefined, history: '' };
  beforeAll(async () => {
    at.node = await launchNode();
    at.history = await generateHistory(tempDir(), { commits: 300, files: 30 });
    // Several pushes, so that fetches cross packs, thin deltas and borrowed bases.
    for (const back of [90, 60, 30, 3]) {
      await git(at.history, 'push', at.node.remote(), `main~${back}:refs/heads/main`);
    }
    for (let index = 0; index < 50; index++) {
      await git(at.history, 'tag', '-am', 'Tag', `many${index}`, `main~${100 + index}`);
    }
    await git(at.history, 'push', '--mirror', at.node.remote());
  });
  afterAll(() => at.node.stop());

  describe.each([0, 1, 2])('with git, in protocol version %i', (version) => {
    const setting = `protocol.version=${version}`;

    async function clientAt(revision) {
      const client = tempDir();
      await git(client, 'init', '--initial-branch=mine');
      await git(client, 'config', 'protocol.version', `${version}`);
      if (revision) await git(at.history, 'push', client, `${revision}:refs/heads/old`);
      return client;
    }

    test('a clone is identical, though its many wants are sent gzipped', async () => {
      const clone = tempDir();
      const env = { GIT_TRACE_CURL: '1' };
      const { stderr } = await mustRun('git', ['-c', setting, 'clone', '--mirror', at.node.remote(), clone], {
        env,
      });
      expect(stderr).toMatch('Content-Encoding: gzip');
      expect(/Recv data:.*version (\d)/.exec(stderr)?.[1] ?? '0').toBe(`${version}`);
      await git(clone, 'fsck', '--strict', '--no-progress');
      expect(await refsOf(clone)).toBe(await refsOf(at.history));
    });

    test('ls-remote lists what git lists: HEAD, its target and peeled tags', async () => {
      const listed = (remote) => git(at.history, '-c', setting, 'ls-remote', '--symref', remote);
      expect(await listed(at.node.remote())).toBe(await listed('.'));
    });

    test.each([1, 25, 95])('from %i commits behind, exactly the missing objects are sent', async (back) => {
      const client = await clientAt(`main~${back}`);
      const had = new Set(await objectsReached(at.history, `main~${back}`));
      const { total } = await tracedFetch(client, '--no-tags', at.node.remote(), 'main:main');
      expect(total).toBe((await objectsReached(at.history, 'main')).filter((oid) => !had.has(oid)).length);
      await git(client, 'fsck', '--no-progress');
    });

    test('a client with 100 commits of its own finds the common ones over several rounds', async () => {
      const client = await clientAt('main~5');
      const own = Array.from({ length: 100 }, (_, index) => {
        const from = index === 0 ? 'from refs/heads/old\n' : '';
        return `commit refs/heads/own\ncommitter T <t@example.com> ${1_700_000_000 + index} +0000\ndata 0\n${from}\n`;
      });
      await mustRun('git', ['fast-import', '--quiet'], { cwd: client, input: own.join('') });
      await git(client, 'branch', '-D', 'old');
      const had = new Set(await objectsReached(client, 'own'));

      const { trace, total } = await tracedFetch(client, '--no-tags', at.node.remote(), 'main:main');
      expect(trace.match(/< NAK/g).length).toBeGreaterThan(1);
      expect(trace).toMatch(version === 2 ? '< ready' : '< ACK');
      expect(total).toBe((await objectsReached(at.history, 'main')).filter((oid) => !had.has(oid)).length);
    });

    test('the tags of fetched commits come in the same pack', async () => {
      const client = await clientAt();
      const { trace } = await tracedFetch(client, at.node.remote(), 'main:main');
      expect(await git(client, 'tag')).toBe(await git(at.history, 'tag', '--merged', 'main'));
      expect(trace.match(/remote: Total/g)).toHaveLength(1);
    });

    test('a commit that is no tip can be fetched by its id', async () => {
      const [client, oid] = [await clientAt(), await git(at.history, 'rev-parse', 'main~45')];
      const { total } = await tracedFetch(client, '--no-tags', at.node.remote(), `${oid}:refs/heads/pinned`);
      expect(total).toBeGreaterThanOrEqual((await objectsReached(at.history, oid)).length);
      await git(client, 'fsck', '--no-progress');
    });

    test('history that was forced away is not sent, even to someone who knows its ids', async () => {
      const [work, remote] = [await workTree(), at.node.remote(`admin/forced${version}`)];
      const gone = await commitFile(work, 'secret', 'a password');
      const secret = await git(work, 'rev-parse', 'HEAD:secret');
      await git(work, 'push', remote, 'main');
      await git(work, 'push', '--force', remote, 'main~1:main');

      const clone = await cloneOf(remote, '-c', setting);
      expect((await tryGit(clone, 'cat-file', '-e', secret)).code).not.toBe(0);
      for (const oid of [gone, secret]) {
        expect((await tryGit(clone, 'fetch', 'origin', oid)).stderr).toMatch(`not our ref ${oid}`);
      }
    });

    test('a repository with no refs can be cloned', async () => {
      const [work, remote] = [await workTree(), at.node.remote(`admin/empty${version}`)];
      await git(work, 'push', remote, 'main:refs/tags/gone');
      await git(work, 'push', remote, ':refs/tags/gone');
      const clone = tempDir();
      const { stderr } = await tryGit(
        clone,
        '-c',
        setting,
        '-c',
        'init.defaultBranch=local',
        'clone',
        remote,
        '.',
      );
      expect(stderr).toMatch('You appear to have cloned an empty repository');
      expect(await git(clone, 'branch', '--show-current')).toBe(version === 2 ? 'main' : 'local');
    });
  });

  test('ls-refs answers as git does, for any prefixes', async () => {
    const prefixes = ['refs/tags/many1', 'refs/tags/many', 'refs/heads/t', 'HEAD', 'refs/none'].map(
      (each) => `ref-prefix ${each}`,
    );
    for (const args of [
      [],
      ['peel'],
      ['symrefs', 'unborn', ...prefixes],
      ['peel', prefixes[0]],
      [prefixes[4]],
    ]) {
      const input = `${pkt('command=ls-refs')}0001${args.map(pkt).join('')}0000`;
      const options = { cwd: at.history, input, env: { GIT_PROTOCOL: 'version=2' } };
      const theirs = await mustRun('git', ['upload-pack', '--stateless-rpc', '.'], options);
      expect(await postV2(at.node, 'ls-refs', args)).toBe(theirs.stdout);
    }
  });

  test.each(['', 'multi_ack', 'multi_ack_detailed', 'multi_ack_detailed no-done'])(
    'version 0 acknowledges as git does, with the capabilities %j',
    async (capabilities) => {
      const [want, have] = lines(await git(at.history, 'rev-parse', 'main', 'main~2'));
      const unknown = 'f'.repeat(40);
      for (const [haves, end] of [
        [[], pkt('done')],
        [[unknown], '0000'],
        [[have], '0000'],
        [[unknown, have], pkt('done')],
      ]) {
        const wants = pkt(`want ${want} side-band-64k no-progress ${capabilities}`);
        const input = `${wants}0000${haves.map((oid) => pkt(`have ${oid}`)).join('')}${end}`;
        const theirs = await mustRun('git', ['upload-pack', '--stateless-rpc', '.'], {
          cwd: at.history,
          input,
        });
        const shape = (text) => ({
          acks: linesOf(text).filter((line) => /^(ACK|NAK)/.test(line)),
          pack: band(text, 1) !== '',
        });
        expect(shape(await post(at.node, 'git-upload-pack', input))).toEqual(
          shape(theirs.bytes.toString('latin1')),
        );
      }
    },
  );

  test.each(['', 'side-band', 'side-band-64k ofs-delta'])(
    'with only %j, version 0 sends a pack that git can index',
    async (offered) => {
      const want = await git(at.history, 'rev-parse', 'main');
      const response = await post(
        at.node,
        'git-upload-pack',
        `${pkt(`want ${want} ${offered}`)}0000${pkt('done')}`,
      );
      const pack = offered ? band(response, 1) : response.slice(pkt('NAK').length);
      const cwd = tempDir();
      await git(cwd, 'init', '--bare');
      await mustRun('git', ['index-pack', '--stdin', '--strict'], {
        cwd,
        input: Buffer.from(pack, 'latin1'),
      });
      expect(await objectsReached(cwd, want)).toEqual(await objectsReached(at.history, want));

      const index = filesUnder(cwd).find((file) => file.endsWith('.idx'));
      const offsets = lines(await git(cwd, 'verify-pack', '-v', index)).flatMap(
        (line) => /^\w{40} \w+ +\d+ \d+ (\d+)/.exec(line)?.[1] ?? [],
      );
      expect(offsets.some((offset) => ((pack.charCodeAt(offset) >> 4) & 7) === 6)).toBe(
        offered.includes('ofs-delta'),
      );
      if (offered === 'side-band') {
        expect(Math.max(...splitPackets(response).map((packet) => packet.length))).toBe(996);
      }
    },
  );

  test.each(['git-upload-pack', 'git-receive-pack'])(
    'the advertisement of %s has its exact type, and is not cached',
    async (service) => {
      const { headers } = await fetch(`${at.node.url}/admin/repo.git/info/refs?service=${service}`, {
        headers: AUTHORIZED,
      });
      expect(headers.get('Content-Type')).toBe(`application/x-${service}-advertisement`);
      expect(headers.get('Cache-Control')).toMatch('no-cache');
    },
  );
});

describe('what is in the pack', () => {
  const main = 'refs/heads/main';
  const one = snapshot('a text that is long enough to be worth a delta');
  const delta = appendDelta(one.file, ', and more');
  const two = snapshot(`${one.file.bytes}, and more`, one);
  const packFor = async (node, ...args) => band(await postV2(node, 'fetch', [...args, 'done']), 1);
  const idOf = ({ oid }) => Buffer.from(oid, 'hex').toString('latin1');

  async function withThinPush() {
    const node = await startNode();
    await rawPush(node, [[ZERO, one.oid, main]], one.objects);
    await rawPush(node, [[one.oid, two.oid, main]], [two.tip, two.root, delta]);
    return node;
  }

  test('stored entries are copied byte for byte, and a thin delta is sent thin', async () => {
    const node = await withThinPush();
    expect(await packFor(node, `want ${one.oid}`)).toBe(packOf(one.objects).toString('latin1'));
    const thin = packOf([two.tip, two.root, delta]).toString('latin1');
    expect(await packFor(node, `want ${two.oid}`, `have ${one.oid}`, 'thin-pack')).toBe(thin);
  });

  test('a client that did not ask for a thin pack gets the whole object', async () => {
    const pack = await packFor(await withThinPush(), `want ${two.oid}`, `have ${one.oid}`);
    expect(withIndexed([Buffer.from(pack, 'latin1')], listObjects)).toEqual(
      withIndexed([packOf(two.objects)], listObjects),
    );
    expect(pack).not.toContain(idOf(one.file));
  });

  test('progress is sent unless it is declined', async () => {
    const node = await withThinPush();
    const progress = async (...args) =>
      band(await postV2(node, 'fetch', [`want ${two.oid}`, ...args, 'done']), 2);
    expect(await progress()).toBe('Enumerating objects: 6, done.\nTotal 6 (delta 1), reused 6\n');
    expect(await progress('no-progress')).toBe('');
  });

  test('a have that no ref reaches is not acknowledged', async () => {
    const node = await withThinPush();
    await rawPush(node, [[two.oid, one.oid, main]], []);
    const response = await postV2(node, 'fetch', [`want ${one.oid}`, `have ${two.oid}`]);
    expect(linesOf(response)).toEqual(['acknowledgments', 'NAK', '0000']);
  });

  test('the server is not ready while a wanted branch has no common commit of its own', async () => {
    const node = await withThinPush();
    const three = snapshot('three', two);
    const side = snapshot('side', one);
    await rawPush(
      node,
      [
        [two.oid, three.oid, main],
        [ZERO, side.oid, 'refs/heads/side'],
      ],
      [...three.objects, ...side.objects],
    );
    const round = async (...haves) =>
      linesOf(await postV2(node, 'fetch', [`want ${side.oid}`, ...haves.map(({ oid }) => `have ${oid}`)]));
    expect(await round(three)).toEqual(['acknowledgments', `ACK ${three.oid}`, '0000']);
    expect(await round(three, one)).toContain('ready');
  });

  test('a chain of deltas does not grow with every push', async () => {
    const node = await startNode({ maintenance: { compacts: false } });
    let last = snapshot('x');
    await rawPush(node, [[ZERO, last.oid, main]], last.objects);
    for (let turn = 0; turn < 60; turn++) {
      const next = snapshot(`${last.file.bytes}x`, last);
      await rawPush(node, [[last.oid, next.oid, main]], [next.tip, next.root, appendDelta(last.file, 'x')]);
      last = next;
    }
    expect(band(await postV2(node, 'fetch', [`want ${last.oid}`, 'done']), 2)).toMatch(
      'Total 183 (delta 59), reused 182',
    );
  });
});
