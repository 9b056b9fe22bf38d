import { expect, test } from 'vitest';
import { person, twins } from '../support/client.js';
import { git } from '../support/git.js';
import { startNode } from '../support/node.js';
import { startProxy } from '../support/proxy.js';
import { describeWith, tempDir } from '../support/suites.js';
import { startHttpBackend } from '../support/transports.js';

const BEGUN = `git init -q -b main; mkdir src; seq 3000 > src/a; echo hi > README; git add .; git commit -qm first`;
/** In a clone that is always git's. */
const byOther = (lines) => `(cd ../other; git() { command git "$@"; }; ${lines})`;

async function cGit(format = 'sha1', wrap = (url) => url) {
  const path = tempDir();
  await git(path, 'init', '--quiet', '--bare', '--initial-branch=main', `--object-format=${format}`);
  await git(path, 'config', 'http.receivepack', 'true');
  return { URL: (await wrap(await startHttpBackend())) + path };
}

const inVersion0 = (url) =>
  startProxy(
    () => url,
    (incoming, _outgoing, forward) => {
      delete incoming.headers['git-protocol'];
      forward();
    },
  );

const SERVERS = {
  "C git's server": cGit,
  "C git's server in version 0": () => cGit('sha1', inVersion0),
  async gitpail() {
    const node = await startNode();
    return { URL: node.remote(), SHOWN: `${node.url}/admin/repo` };
  },
};

describeWith('git').each(Object.keys(SERVERS))('against %s, gitpail does as git does', (name) => {
  test('in pushes, fetches and pulls', async () => {
    await (await twins(SERVERS[name])).script(`
      ${BEGUN}; git remote add origin $URL
      git push
      git push origin nothing
      git push -n origin main
      git push -u origin main; git status; git push
      git tag -m note v1; git tag light; git branch topic; git push --tags; git push origin topic HEAD:refs/heads/copy
      command git clone -q $URL ../other; ${byOther('echo 1 >> src/a; git commit -qam theirs; git tag -m n v2; git push -q origin main v2 main:new :copy')}
      echo mine > mine; git add mine; git commit -qm mine; git push
      git push --force-with-lease
      git fetch; cat .git/FETCH_HEAD; git status; git branch -avv
      git push
      git pull --ff-only
      git push --atomic origin main main:also
      git fetch --prune; git switch new; git pull; git switch -q main
      git push --force-with-lease=main:v1
      git push --force-with-lease; git push origin --delete topic
      git push origin --delete topic
      git tag -f light; git push origin light
      git push -f origin light; git tag -m n v3; git commit -q --allow-empty -m more; git push --follow-tags; git push --all
      ${byOther('git switch -q new; git mv README READ; echo 2 >> src/a; git commit -qam next; git tag -f v1 >/dev/null; git push -qf origin new v1')}
      git switch -q new; echo local >> src/a; git pull -q
      git switch -q --discard-changes new; echo kept > mine; git pull; git status
      git fetch --tags
      git fetch -f --tags; git fetch origin main; git fetch $URL new:local; cat .git/FETCH_HEAD
      git fetch origin nothing
      git fetch origin main:new
      ${byOther('git commit -q --amend -m amended; git push -qf')}; git fetch
      git remote rename origin up; git branch -a; git log --oneline --decorate --all
      git init -q -b main ../empty; cd ../empty; git pull $URL main; git log --oneline; ls`);
  });

  test('in clones', async () => {
    const look =
      'cat .git/config .git/HEAD; command git for-each-ref; git log --oneline --decorate; git status; command git fsck';
    await (await twins(SERVERS[name])).script(`
      ${BEGUN}; git tag -m n v1; git switch -qc side; ln -s src link; echo x > run; chmod +x run; git add .; git commit -qm side
      git switch -q main; for n in 1 2 3; do echo $n >> src/a; git commit -qam $n; done; git tag v2; git push -q $URL main; git push -q $URL side v1 v2
      git clone $URL ../full; cd ../full; ${look}
      git clone $URL ../full
      git clone -q -b side -o up $URL ../side; cd ../side; ${look}; stat -c '%A %N' *
      git clone -q --branch v1 $URL ../tag; cd ../tag; ${look}
      git clone -q --branch nothing $URL ../none || ls ../none
      git clone -q --bare $URL ../bare; cd ../bare; cat config HEAD; command git for-each-ref; git log --oneline
      git clone -q --depth 1 $URL ../shallow; cd ../shallow; ${look}; cat .git/shallow
      cd ../shallow; echo s >> src/a; git commit -qam shallow; git push; git fetch --depth 3; git log --oneline
      cd ../shallow; git fetch --unshallow --tags; ${look}; ls .git/shallow 2>&1; true
      git clone -q --depth 1 --no-single-branch $URL ../wide; cd ../wide; ${look}
      git clone -q --depth 1 -b v1 $URL ../one; cd ../one; ${look}`);
  });
});

describeWith('git')('against C git', () => {
  test('an empty SHA-256 repository is cloned, pushed to, and cloned again', async () => {
    const me = person({ env: await cGit('sha256') });
    const head = await me.must(`
      git clone -q $URL .; echo a > a; git add a; git commit -qm first; git push -q; git clone -q $URL ../again
      command git -C ../again fsck; git -C ../again log --format='%H %D'`);
    expect(head).toMatch(/^[0-9a-f]{64} HEAD -> main, origin\/main, origin\/HEAD$/);
  });

  test('a push sends only what is missing, as deltas, whether that is loose or packed', async () => {
    const sizes = [];
    const counting = (url) =>
      startProxy(
        () => url,
        (incoming, _outgoing, forward) => {
          if (incoming.method === 'POST') sizes.push(Number(incoming.headers['content-length']));
          forward();
        },
      );
    const { URL } = await cGit('sha1', counting);
    await person({ env: { URL } }).must(`
      git init -q -b main; head -c 300000 /dev/urandom > big; git add .
      edit() { echo $1 >> big; git commit -qam $1; }
      edit 1; edit 2; edit 3; git push -q $URL main
      edit 4; git push -q $URL main
      edit 5; command git gc -q; git push -q $URL main
      git push -q $URL main:copy; command git clone -q $URL ../check; cmp big ../check/big`);
    expect(sizes[0]).toBeLessThan(303_000);
    expect(Math.max(...sizes.slice(1, 4))).toBeLessThan(1000);
  });

  test("a refusal by the server is shown in the server's words, and moves no ref here", async () => {
    const me = person({ env: await cGit() });
    await me.must(`${BEGUN}; git remote add origin $URL; hook=/\${URL#http://*/}/hooks/update
      printf '#!/bin/sh\\nprintf "no \\\\033[31mway\\\\n"; exit 1' > $hook; chmod +x $hook`);
    const { code, stderr } = await me.sh('git push -u origin main');
    expect(code).toBe(1);
    expect(stderr).toContain('remote: no way\n');
    expect(stderr).toContain(' ! [remote rejected] main -> main (hook declined)\n');
    expect(await me.must('git branch -avv')).toMatch(/^\* main \w+ first$/);
  });
});
