import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { person } from '../support/client.js';
import { CLEAN_ENV, git, mustRun } from '../support/git.js';
import { blob, commit, packOf, tree } from '../support/packs.js';
import { startProxy } from '../support/proxy.js';
import { CLI } from '../support/server-process.js';
import { describeWith, filesUnder, tempDir } from '../support/suites.js';
import { startHttpBackend } from '../support/transports.js';

const BEGUN = 'git init -q -b main; echo one > a; git add a; git commit -qm first';

async function begun(more = '') {
  const me = person();
  await me.must(`${BEGUN}\n${more}`);
  return me;
}

describeWith('git')('bad input gets one clear line', () => {
  test('for no repository, an unknown flag, and what is left to git', async () => {
    const me = person();
    await me.fails('git status', 128, /^fatal: not a git repository/);
    await me.fails('git -C nowhere status', 128, /^fatal: .*no such file or directory.*nowhere/);
    await me.must(BEGUN);
    await me.fails('git status --nothing', 129, /unknown option '--nothing'/);
    await me.fails('git log -n many', 129, /'many' is not a whole number/);
    await me.fails('git merge other', 1, /out of its scope. Run git merge/);
    await me.fails('git pull --rebase', 1, /use git/);
    await me.fails('git commit --allow-empty', 1, /no editor/);
    await me.fails('git -c commit.gpgsign=true commit --allow-empty -m x', 128, /cannot sign/);
    await me.fails('GIT_AUTHOR_NAME= git commit --allow-empty -m x', 128, /author is unknown.*user\.name/);
    await me.fails('GIT_AUTHOR_DATE=soon git commit --allow-empty -m x', 128, /invalid date format: 'soon'/);
    await me.fails('git push git@127.0.0.1:a/b main', 128, /only http and https/);
    await me.fails(
      'git clone http://user:secret@127.0.0.1:1/new',
      128,
      /^fatal: cannot reach http:\/\/127.0.0.1:1:/,
    );
    await me.fails('echo "[broken" >> .git/config; git status', 128, /bad config line \d+ in file/);
  });

  test("for a command that is the server's, or does less than git's", async () => {
    const me = await begun('git commit -q --allow-empty -m second');
    for (const line of ['restore a', 'restore --staged a', 'gc', 'fsck']) {
      expect((await me.sh(`git ${line}`)).stderr).toContain(
        `For a work tree, run git ${line.split(' ')[0]}\n`,
      );
    }
    await me.fails('git gc --store nowhere', 1, /there is no store at 'nowhere'/);
    for (const line of ['reset --hard', 'reset HEAD~', 'reset --soft HEAD~'])
      await me.fails(`git ${line}`, 1, /only unstages/);
    await me.fails("git log '--format=%h %<(10)%s'", 129, /placeholder '%<\(10\)' is left to git/);
  });

  test('for a damaged index, whose advice works', async () => {
    const me = await begun(
      "echo '*.o' > .gitignore; echo 1 > kept.o; git add -f .; git commit -qm more; echo 2 > stray",
    );
    for (const damage of [
      'truncate -s 20',
      'truncate -s 0',
      "sed -i 's/DIRC/JUNK/'",
      "sed -i 's/TREE/TREF/'",
    ]) {
      await me.fails(
        `git commit -q --allow-empty -m x; ${damage} .git/index; git status`,
        128,
        /^fatal: index file corrupt: .*remove .* and run gitpail reset/,
      );
      expect(await me.must('rm .git/index; git reset; git status -s')).toBe('?? stray');
    }
  });

  test('for a damaged object', async () => {
    const me = await begun('cp -r . ../packed; command git -C ../packed gc -q');
    await me.fails(
      'chmod -R +w .git; for f in .git/objects/??/*; do echo junk > $f; done; git log',
      128,
      /loose object .* is corrupt/,
    );
    await me.fails(
      'cd ../packed; chmod -R +w .git; truncate -s 30 .git/objects/pack/*.pack; git log',
      128,
      /\.pack' is damaged/,
    );
  });

  test('for a held lock, which stays, and nothing changes', async () => {
    const me = await begun('git switch -qc side; echo two > a; git commit -qam second');
    for (const [lock, command] of [
      ['index', 'add .'],
      ['index', 'switch main'],
      ['HEAD', 'switch main'],
      ['refs/heads/side', 'commit --allow-empty -m x'],
      ['config', 'config a.b c'],
    ]) {
      await me.fails(
        `touch .git/${lock}.lock; git ${command}`,
        128,
        /^fatal: Unable to create '.*\.lock': File exists/,
      );
      expect(await me.must(`git status -sb; rm .git/${lock}.lock; cat a; git log --format=%s`)).toBe(
        '## side\ntwo\nsecond\nfirst',
      );
    }
  });

  test("for another program's filter, which would otherwise be passed over", async () => {
    const me = await begun(
      "echo 'secret filter=crypt' > .gitattributes; git config filter.crypt.clean rev; echo x > secret",
    );
    await me.fails('git add secret', 128, /the filter 'crypt'.*use git/);
  });

  test('and a reader that leaves gets none', async () => {
    const me = await begun('seq 200000 > a; git commit -qam long');
    expect(await me.sh('git log -p | head -1 | cut -c-6; echo $PIPESTATUS')).toMatchObject({
      stdout: 'commit\n141',
      stderr: '',
    });
  });
});

describeWith('git')('no work is lost', () => {
  test('a change that keeps the size and the time of a file just added is seen, by git too', async () => {
    const me = await begun('git config core.trustctime false');
    const seen = await me.must(`
      soon=@$(($(date +%s) + 3)); echo two > a; touch -d $soon a; git add a; echo TWO > a; touch -d $soon a
      git status -s; echo b > b; git add b; touch -d '1 hour' .git/index; git status -s a; command git status -s a`);
    expect(seen).toBe('MM a\nMM a\nMM a');
  });

  test("git takes the index's word for unchanged files", async () => {
    const me = await begun("touch -d '1 hour ago' a; git status");
    expect(await me.must('command git diff-files --name-only')).toBe('');
  });

  test.each([
    ['a changed file', 'echo mine > a', 'a'],
    ['a staged change', 'echo mine > a; git add a', 'a'],
    ['an untracked file', 'mkdir d; echo mine > d/new', 'd/new'],
    ['an ignored file', 'mkdir d; echo mine > d/new; echo d > .git/info/exclude', 'd/new'],
    ['a file where a folder goes', 'echo mine > d', 'd'],
    ['a folder where a file goes', 'mkdir -p d/new; echo mine > d/new/in', 'd/new/in'],
  ])('switch and pull stop at %s', async (_, edit, path) => {
    const me =
      await begun(`git switch -qc side; echo two > a; mkdir d; echo new > d/new; echo z > z; git add .; git commit -qm side
      git switch -q main; ${edit}`);
    await me.fails('git switch side', 1, new RegExp(`would be overwritten by checkout: '${path}'$`));
    await me.fails(
      `git pull -q ${await startHttpBackend()}${me.cwd} side`,
      1,
      new RegExp(`would be overwritten by merge: '${path}'$`),
    );
    expect(await me.must(`cat ${path}; git log --format=%s; ! ls z`)).toBe('mine\nfirst');
  });

  async function interrupt(me, args, isUnderWay, signal) {
    const child = spawn(process.execPath, [CLI, ...args], {
      cwd: me.cwd,
      env: { ...CLEAN_ENV, ...me.env },
      stdio: 'ignore',
    });
    const closed = once(child, 'close');
    await expect.poll(isUnderWay, { interval: 2 }).toBe(true);
    child.kill(signal);
    expect((await closed)[1]).toBe(signal);
  }

  test.each(['SIGINT', 'SIGKILL'])('an add that gets %s leaves the repository valid', async (signal) => {
    const me = await begun();
    writeFileSync(join(me.cwd, 'huge'), '');
    truncateSync(join(me.cwd, 'huge'), 20e9);
    const litter = () => filesUnder(join(me.cwd, '.git')).filter((path) => /tmp_|\.lock$/.test(path));
    await interrupt(me, ['add', 'huge'], () => litter().length === 2, signal);
    expect(litter().length).toBe(signal === 'SIGINT' ? 0 : 2);
    expect(await me.must('command git fsck; git status -s')).toBe('?? huge');
  });

  test('a switch that is interrupted can be run again', async () => {
    const me = await begun(
      `git switch -qc side; head -c 200000000 /dev/zero > m; echo b > b; echo z > z; git add . 2>&1; git commit -qm side; git switch -q main`,
    );
    await interrupt(me, ['switch', 'side'], () => existsSync(join(me.cwd, 'b')), 'SIGTERM');
    expect(await me.must('git switch -q side; git status -sb; ls')).toBe('## side\na\nb\nm\nz');
    expect(statSync(join(me.cwd, 'm')).size).toBe(2e8);
  });

  test('a clone or a fetch that breaks off leaves nothing behind', async () => {
    const source = await begun('head -c 500000 /dev/urandom > big; git add big; git commit -qm big');
    const upstream = await startHttpBackend();
    let onCut = (outgoing) => outgoing.destroy();
    const proxy = await startProxy(
      () => upstream,
      (_incoming, outgoing, forward) =>
        forward(async (reply) => {
          const body = Buffer.concat(await reply.toArray());
          outgoing.writeHead(200, reply.headers);
          if (body.length < 400_000) outgoing.end(body);
          else outgoing.write(body.subarray(0, 400_000), () => onCut(outgoing));
        }),
    );
    const me = await begun();
    const files = filesUnder(me.cwd);
    await me.fails(`git clone ${proxy}${source.cwd} copy`, 128, /broke off/);
    await me.fails(`git fetch ${proxy}${source.cwd} main:theirs`, 128, /broke off/);
    let isStalled = false;
    onCut = () => {
      isStalled = true;
    };
    await interrupt(me, ['clone', proxy + source.cwd, 'copy'], () => isStalled, 'SIGINT');
    expect(filesUnder(me.cwd)).toEqual(files);
  });
});

describeWith('git')('a cloned tree writes nowhere else', () => {
  const [payload, outward, inward] = [blob('payload\n'), blob('..'), blob('.git')];
  const inner = tree(['100644', 'planted', payload]);

  async function serve(...roots) {
    const path = tempDir();
    await git(path, 'init', '--quiet', '--bare', '--initial-branch=b0');
    const commits = roots.map((root) => commit(root));
    await mustRun('git', ['unpack-objects'], {
      cwd: path,
      input: packOf([payload, outward, inward, inner, ...roots, ...commits]),
    });
    for (const [index, { oid }] of commits.entries())
      await git(path, 'update-ref', `refs/heads/b${index}`, oid);
    return (await startHttpBackend()) + path;
  }
  const planted = (me) =>
    readdirSync(me.home, { recursive: true }).filter((path) => /^(?!work\/copy\/link\/).*planted/.test(path));

  test.each([
    ...['..', '.', '.git', '.GIT', '.Git. ', 'git~1', '.g\xe2\x80\x8cit', '.git::$INDEX_ALLOCATION'].map(
      (name) => [name, [['40000', name, inner]]],
    ),
    ['a slash in a name', [['100644', '../planted', payload]]],
    [
      'a name twice',
      [
        ['120000', 'link', inward],
        ['40000', 'link', inner],
      ],
    ],
    [
      'a link, and a path through it',
      [
        ['120000', 'link', inward],
        ['100644', 'link/planted', payload],
      ],
    ],
  ])('with %s', async (_, entries) => {
    const me = person();
    const { code, stderr } = await me.sh(`git clone ${await serve(tree(...entries))} copy`);
    expect({ code, planted: planted(me) }).toEqual({ code: 128, planted: [] });
    expect(stderr).toMatch(/\nfatal: (invalid path|.* is both a file and a folder)/);
  });

  test('with a link in one branch where another has a folder, or with a link for the rules', async () => {
    const me = person();
    const url = await serve(
      tree(['120000', '.gitattributes', outward], ['120000', 'link', outward]),
      tree(['40000', 'link', inner]),
    );
    await me.fails(`git clone -q ${url} copy; cd copy; git lfs track x`, 128, /not a plain file/);
    expect(await me.must('cd copy; git switch -q b1; stat -c %F link; cat link/planted')).toBe(
      'directory\npayload',
    );
    expect(planted(me)).toEqual([]);
  });
});
