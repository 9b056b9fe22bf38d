import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { person } from '../support/client.js';
import { lfsUser, sha256 } from '../support/lfs.js';
import { startNode, TOKEN } from '../support/node.js';
import { startProxy } from '../support/proxy.js';
import { describeEachStore, describeWith } from '../support/suites.js';

const MiB = 2 ** 20;
const TRACKING = "git init -q -b main; git remote add origin $URL; git lfs track '*.bin'";

/** A server behind a proxy, whose `intercept` can be set later. */
async function behindProxy(settings) {
  const front = { intercept: (_incoming, _outgoing, forward) => forward() };
  const url = await startProxy(
    () => node.url,
    (...args) => front.intercept(...args),
  );
  const node = await startNode({ publicUrl: url, ...settings });
  const someone = () => person({ env: { URL: `${url}/admin/repo`, GITPAIL_TOKEN: TOKEN } });
  return { front, someone };
}

async function committing(me, files) {
  for (const [path, content] of Object.entries(files)) writeFileSync(join(me.cwd, path), content);
  await me.must(`${TRACKING}; git add .; git commit -qm files`);
  return me;
}

describeEachStore('LFS', ['lfs'], (newStore) => {
  test('what gitpail pushes, whole or in parts, git-lfs clones, and the other way round', async () => {
    const node = await startNode({
      store: newStore(),
      lfs: { multipartThreshold: 6 * MiB, partSize: 5 * MiB },
    });
    const files = { 'large.bin': randomBytes(11 * MiB), 'small one.bin': randomBytes(300), 'empty.bin': '' };
    const me = await committing(person({ env: { URL: node.remote() } }), files);
    await me.must('git push -qu origin main');

    const other = await lfsUser().clone(node.remote());
    for (const [path, content] of Object.entries(files))
      expect(await other.oidOf(path)).toBe(sha256(content));
    const next = randomBytes(5000);
    await (await other.commit({ 'large.bin': next })).push();

    expect(await me.must('git pull -q; git status -s; sha256sum < large.bin')).toBe(`${sha256(next)}  -`);
    const old = await me.must(
      'git clone -q $URL ../copy; cd ../copy; git switch -qd HEAD~; git status -s; sha256sum < large.bin',
    );
    expect(old).toBe(`${sha256(files['large.bin'])}  -`);
  });
});

describeWith('lfs')('LFS', () => {
  test('git-lfs makes the same commit, and takes over a repository that gitpail has made', async () => {
    const node = await startNode();
    const steps = `${TRACKING} 'my #1.dat'; mkdir d; seq 9000 > d/a.bin; seq 5 > 'my #1.dat'; git add .; git commit -qm files
      git lfs track '*.bin'; git lfs ls-files -l; git log --format=%H; find .git/lfs/objects -type f | sort`;
    const [ours, theirs] = [false, true].map((usesGit) => person({ usesGit, env: { URL: node.remote() } }));
    await theirs.must('git lfs install --skip-repo');
    expect(await ours.must(steps)).toBe(await theirs.must(steps));

    const taken =
      await ours.must(`git() { command git "$@"; }; git lfs install >&2; git status -s; git lfs fsck >&2; git push -q origin main >&2
      git clone -q $URL ../copy; tail -1 ../copy/d/a.bin`);
    expect(taken).toBe('9000');
  });

  test('git commits pointers too, though nobody has run git lfs install', async () => {
    const me = await committing(person({ env: { URL: 'http://127.0.0.1:1/a/b' } }), { 'a.bin': 'first' });
    const blob = await me.must(
      'echo second > a.bin; command git commit -qam second; git cat-file -p HEAD:a.bin',
    );
    expect(blob).toContain(sha256('second\n'));
  });

  test("a pattern for everything leaves git's own files out", async () => {
    const listed = await person().must(`git init -q; mkdir d; seq 3 | tee a d/b .gitignore > d/.gitignore
      git lfs track '*' >&2; git add .; git lfs ls-files -n; command git check-attr filter .gitattributes`);
    expect(listed).toBe('a\nd/b\n.gitattributes: filter: unspecified');
  });

  test('pull brings back a deleted file, but not through a link or over a change', async () => {
    const me = person({ env: { URL: 'http://127.0.0.1:1/a/b' } });
    await me.must(`${TRACKING}; mkdir -p d/e linked ../outside; seq 3 | tee a.bin d/e/b.bin d/e/c.bin > linked/d.bin; chmod +x d/e/b.bin
      git add .; git commit -qm files; rm -r d linked; ln -s ../outside linked; echo mine > a.bin; git lfs pull`);
    expect(await me.must('ls ../outside; cat a.bin; git status -s')).toBe(
      'mine\n M a.bin\n D linked/d.bin\n?? linked',
    );
  });

  test('add suggests it for a large file, and after track the same add converts it', async () => {
    const me = person();
    const hint = await me.must(
      "git init -q; head -c 6000000 /dev/zero > w.pt; touch -d '1 hour ago' w.pt; git add . 2>&1",
    );
    expect(hint).toBe(
      "hint: 'w.pt' has 6 MB. To keep it in LFS, run gitpail lfs track '*.pt' and add it again",
    );
    expect(await me.must("git lfs track '*.pt'; git add . 2>&1; git lfs track; git lfs ls-files -ns")).toBe(
      'Tracking "*.pt"\nListing tracked patterns\n    *.pt (.gitattributes)\nw.pt (6 MB)',
    );
    expect(await me.must('echo 1 >> w.pt; git diff')).toMatch(/-size 6000000\n.*\+size 6000002$/s);
    expect(await me.must("git lfs untrack '*.pt' >&2; git add .; git cat-file -s :w.pt")).toBe('6000002');
  });

  test('parts go up side by side, and only one that fails is sent again', async () => {
    const { front, someone } = await behindProxy({ lfs: { multipartThreshold: MiB, partSize: MiB } });
    const me = await committing(someone(), { 'a.bin': randomBytes(4 * MiB) });
    const [puts, held] = [[], []];
    front.intercept = (incoming, outgoing, forward) => {
      if (incoming.method !== 'PUT' || puts.push(incoming.url) > 4) return forward();
      held.push([() => outgoing.destroy(), () => outgoing.writeHead(503).end()][puts.length - 1] ?? forward);
      if (held.length === 4) for (const release of held) release();
    };
    await me.must('git push -q origin main; git clone -q $URL ../copy; cmp a.bin ../copy/a.bin');
    expect(puts.slice(4).sort()).toEqual(puts.slice(0, 2).sort());
  });

  test('no ref moves if an object cannot go up', async () => {
    const { someone } = await behindProxy();
    const me = await committing(someone(), { 'a.bin': 'content' });
    await me.fails(
      'echo damaged > $(find .git/lfs/objects -type f); truncate -s 7 .git/lfs/objects/*/*/*; git push origin main',
      128,
      /'a.bin'.*does not have the hash/,
    );
    await me.fails(
      'rm -r .git/lfs; git push origin main',
      128,
      /'a.bin': neither the server nor this machine has/,
    );
    expect((await me.sh('git fetch origin main')).code).toBe(128);
  });

  test('a download goes on from where it broke off, in the same command or a later one, and its hash is checked', async () => {
    const { front, someone } = await behindProxy();
    const content = randomBytes(3 * MiB);
    await (await committing(someone(), { 'a.bin': content, 'b.bin': 'small' })).must(
      'git push -q origin main',
    );
    const ranges = [];
    const serving =
      (...turns) =>
      (incoming, outgoing, forward) => {
        const ticket = Buffer.from(incoming.url.split('ticket=')[1] ?? '', 'base64url');
        if (!ticket.includes(sha256(content))) return forward();
        const turn = turns.shift();
        ranges.push(incoming.headers.range);
        if (turn === 'refuse') return outgoing.writeHead(404).end();
        forward(async (reply) => {
          const body = Buffer.concat(await reply.toArray());
          outgoing.writeHead(reply.statusCode, reply.headers);
          if (turn === 'cut') outgoing.write(body.subarray(0, MiB), () => outgoing.socket.end());
          else outgoing.end(turn === 'garble' ? body.reverse() : body);
        });
      };

    const me = someone();
    front.intercept = serving('garble');
    const { code, stderr } = await me.sh('git clone -q $URL .');
    expect({ code, stderr }).toEqual({
      code: 128,
      stderr: expect.stringMatching(/run gitpail lfs pull.*\n.*'a.bin'.*does not have the hash/),
    });
    expect(await me.must('git status -s; git lfs ls-files | cut -c12-')).toBe('- a.bin\n* b.bin');
    front.intercept = serving('cut', 'refuse');
    await me.fails('git lfs pull', 128, /404/);
    front.intercept = serving();
    expect(await me.must('git lfs pull; git status -s')).toBe('');
    expect(readFileSync(join(me.cwd, 'a.bin')).equals(content)).toBe(true);
    const resumed = expect.stringMatching(/^bytes=\d{6,}-$/);
    expect(ranges).toEqual([undefined, undefined, resumed, resumed]);
  });

  test('GIT_LFS_SKIP_SMUDGE leaves pointers, and a mirror is made with lfs fetch --all', async () => {
    const { someone } = await behindProxy();
    await (await committing(someone(), { 'a.bin': 'one', 'b.bin': 'b' })).must(
      'echo two > a.bin; git commit -qam next; git push -q origin main',
    );
    const me = someone();
    expect(
      await me.must(
        'GIT_LFS_SKIP_SMUDGE=1 git clone -q $URL .; git lfs pull -I b.bin; head -c 7 a.bin; cat b.bin',
      ),
    ).toBe('versionb');
    expect(
      await me.must(
        'git lfs fetch --all; git push -q $URL-2 main; git clone -q $URL-2 ../copy; cd ../copy; git switch -qd @~; cat a.bin',
      ),
    ).toBe('one');
  });
});
