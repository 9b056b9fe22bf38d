import { expect, test } from 'vitest';
import { person } from '../support/client.js';
import { startNode, TOKEN } from '../support/node.js';
import { startProxy } from '../support/proxy.js';
import { CLI } from '../support/server-process.js';
import { describeWith } from '../support/suites.js';
import { loopbackCertificate } from '../support/tls.js';

const BEGUN = 'git init -q -b main; echo one > a; git add a; git commit -qm first';

async function begun(settings) {
  const node = await startNode(settings);
  const me = person({ env: { ORIGIN: node.url, URL: `${node.url}/admin/repo`, TOKEN } });
  await me.must(BEGUN);
  return { node, me };
}

/** Runs gitpail on a terminal, and types an answer at each question. */
const onTerminal = (args, ...answers) => `python3 - ${answers.join(' ')} <<'END'
import os, pty, sys
pid, fd = pty.fork()
if pid == 0: os.execv('/bin/sh', ['sh', '-c', """${process.execPath} ${CLI} ${args}"""])
answers = sys.argv[1:]
try:
    while chunk := os.read(fd, 4096):
        os.write(1, chunk)
        if b"': " in chunk and answers: os.write(fd, answers.pop(0).encode() + b'\\r')
except OSError: pass
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
END`;

describeWith('git')('credentials', () => {
  test('come from the URL, GITPAIL_TOKEN or a login, and are never shown', async () => {
    const { node, me } = await begun();
    await me.fails(
      'git push $URL main',
      128,
      /credentials are needed, from gitpail login .* or GITPAIL_TOKEN/,
    );
    await me.fails(
      'GITPAIL_TOKEN=hf_wrong git push $URL main',
      128,
      /^fatal: authentication failed(?!.*hf_wrong)/,
    );
    expect(
      await me.must(`git push -u ${node.remote()} main 2>&1; git pull 2>&1; cat .git/FETCH_HEAD`),
    ).not.toContain(TOKEN);
    await me.must('GITPAIL_TOKEN=$TOKEN git clone -q $URL ../second');

    await me.must('echo $TOKEN | git login $ORIGIN; git clone -q $URL ../third');
    expect(await me.must('cd ~/.config; stat -c %a gitpail gitpail/credentials')).toBe('700\n600');
    await me.fails('git logout $ORIGIN; git clone $URL ../fourth', 128, /credentials are needed/);
  });

  test('do not follow a redirect to another host, which may have a login of its own', async () => {
    const { node, me } = await begun();
    await me.must(`git push -q ${node.remote()} main`);
    const seen = [];
    const other = await startProxy(
      () => node.url,
      (incoming, _outgoing, forward) => {
        seen.push(incoming.headers.authorization);
        forward();
      },
    );
    const first = await startProxy(undefined, ({ url, headers }, outgoing) =>
      outgoing.writeHead(headers.authorization ? 302 : 401, { Location: other + url }).end(),
    );
    await me.fails(`GITPAIL_TOKEN=$TOKEN git clone ${first}/admin/repo`, 128, /credentials are needed/);
    await me.fails(
      `git clone ${first.replace('//', `//admin:${TOKEN}@`)}/admin/repo`,
      128,
      /credentials are needed/,
    );
    expect(seen).toEqual([undefined, undefined]);
    await me.must(`echo $TOKEN | git login ${other}; GITPAIL_TOKEN=any git clone -q ${first}/admin/repo`);
  });

  test('go through the proxy that the environment names', async () => {
    const { node, me } = await begun();
    const seen = [];
    const proxy = await startProxy(
      () => node.url,
      (incoming, _outgoing, forward) => {
        seen.push(incoming.url);
        incoming.url = incoming.url.replace(node.url, '');
        forward();
      },
    );
    await me.must(`http_proxy=${proxy} git push -q ${node.remote()} main`);
    await me.must(`http_proxy=${proxy} no_proxy=127.0.0.1 git clone -q ${node.remote()}`);
    expect(seen).toEqual(
      ['info/refs?service=git-receive-pack', 'git-receive-pack'].map(
        (path) => `${node.url}/admin/repo/${path}`,
      ),
    );
  });
});

describeWith('git', 'openssl')('over HTTPS', () => {
  test('a certificate has to be trusted', async () => {
    const files = await loopbackCertificate();
    const { node, me } = await begun({ tlsCert: files.cert, tlsKey: files.key });
    await me.fails(`git push ${node.remote()} main`, 128, /self.signed certificate/);
    await me.must(`GIT_SSL_CAINFO=${files.cert} git push -q ${node.remote()} main`);
  });
});

describeWith('git', 'python')('on a terminal', () => {
  test('credentials are asked for, and the token is not echoed', async () => {
    const { me } = await begun();
    const { code, stdout } = await me.sh(onTerminal('push $URL main', 'admin', TOKEN), {
      env: { GIT_TERMINAL_PROMPT: '1' },
    });
    expect({ code, stdout }).toEqual({
      code: 0,
      stdout: expect.stringMatching(/Username for .*Password or token .*new branch/s),
    });
    expect(stdout).not.toContain(TOKEN);
  });

  test('long work shows a bar, and a commit cannot command the terminal', async () => {
    const { node, me } = await begun();
    const slow = await startProxy(
      () => node.url,
      (_incoming, _outgoing, forward) => setTimeout(forward, 700),
    );
    await me.must("git commit -q --amend -m $'red \\e[31m'");
    expect(await me.must(`GITPAIL_TOKEN=$TOKEN ${onTerminal(`push ${slow}/admin/repo main`)}`)).toMatch(
      /objects\.\.\. \[#+ *\] 1 of 3/,
    );
    expect(await me.must(onTerminal('log --oneline'))).toMatch(/\(HEAD -> main\) red \^\[\[31m$/);
  });
});
