// The commands that the pages offer, pasted into the real clients.
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { clientOf, createRepo } from '../support/api.js';
import { PASSWORD, textOf, visitorOf } from '../support/browser.js';
import { mustRun } from '../support/git.js';
import { sha256 } from '../support/lfs.js';
import { startNode, TOKEN } from '../support/node.js';
import { hubEnvironment, installHubClient } from '../support/python.js';
import { describeWith, tempDir } from '../support/suites.js';

describeWith('python')('the snippets for hf and Python', () => {
  test.each([
    ['model', '/admin/repo'],
    ['dataset', '/datasets/admin/repo'],
  ])('upload and download a %s', { timeout: 900_000 }, async (type, path) => {
    const [node, bin, cwd] = [await startNode(), await installHubClient('2.0'), tempDir()];
    await clientOf(node).ok('PUT', '/api/users/admin/password', { password: PASSWORD });
    await createRepo(clientOf(node), 'admin/repo', { type, private: true });
    const admin = await visitorOf(node.url).signIn('admin');
    /** The endpoint is wrong, so that a snippet has to name the right one. Returns the cache. */
    async function paste(label, program) {
      const { html } = await admin.send(path);
      const snippet = textOf(new RegExp(`"Copy: ${label}".*?<pre>(.*?)</pre>`, 's').exec(html)[1]);
      const home = tempDir();
      const env = { ...hubEnvironment(`${node.url}/wrong`, TOKEN, home), PATH: `${bin}:${process.env.PATH}` };
      await mustRun(program, ['-c', snippet], { cwd, env });
      return join(home, `hub/${type}s--admin--repo`);
    }
    function weightsIn(cache) {
      const commit = readFileSync(join(cache, 'refs/main'), 'utf8');
      return sha256(readFileSync(join(cache, 'snapshots', commit, 'weights.bin')));
    }

    const weights = randomBytes(12e6);
    writeFileSync(join(cwd, 'weights.bin'), weights);
    await paste('From a folder, with hf', 'sh');
    expect(weightsIn(await paste('hf', 'sh'))).toBe(sha256(weights));
    expect(weightsIn(await paste('Python', 'python'))).toBe(sha256(weights));
  });
});
