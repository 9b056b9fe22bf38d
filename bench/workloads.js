// Each workload has an untimed `prepare`, a timed `run`, and an untimed `check` that the work was done.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { request } from 'node:http';
import { join } from 'node:path';
import { FLUSH, pktLine } from '../dist/git/pkt-line.js';
import { git, refsOf } from '../test/support/git.js';

/** `source` is a bare repository. The clones are of what the first round pushed. */
export function workloads(source, scratch) {
  const clone = join(scratch, 'clone.git');
  return [
    {
      title: 'First push',
      prepare: (server, round) => server.create(`round${round}`),
      run: (server, round) => git(source, 'push', '--quiet', '--mirror', server.remote(`round${round}`)),
      async check(server, round) {
        const listed = (remote) => git(scratch, 'ls-remote', '--refs', remote);
        assert.equal(await listed(server.remote(`round${round}`)), await listed(source));
        if (round === 0) await server.optimise('round0');
      },
    },
    {
      title: 'Full clone, raw request',
      prepare: async () => new Set((await git(source, 'for-each-ref', '--format=%(objectname)')).split('\n')),
      run: (server, _round, wants) => rawFetch(server, 'round0', wants),
      check: (_server, _round, { tail }) => assert.ok(tail.endsWith(FLUSH), `the response ends in ${tail}`),
    },
    {
      title: 'Full clone, git clone',
      prepare: () => rm(clone, { recursive: true, force: true }),
      run: (server) => git(scratch, 'clone', '--quiet', '--mirror', server.remote('round0'), clone),
      async check(_server, round) {
        assert.equal(await refsOf(clone), await refsOf(source));
        if (round === 0) await git(clone, 'fsck', '--no-progress');
      },
    },
  ];
}

/** Asks for a pack and throws it away, so that the client's indexing is not counted. */
async function rawFetch(server, name, wants) {
  const lines = ['ofs-delta', 'no-progress', ...[...wants].map((oid) => `want ${oid}`), 'done'];
  const headers = { 'Content-Type': 'application/x-git-upload-pack-request', 'Git-Protocol': 'version=2' };
  const sent = request(`${server.url(name)}/git-upload-pack`, {
    method: 'POST',
    headers: { ...server.headers, ...headers },
  });
  const [response] = await once(
    sent.end(`${pktLine('command=fetch')}0001${lines.map(pktLine).join('')}${FLUSH}`),
    'response',
  );
  let bytes = 0;
  let tail = '';
  for await (const chunk of response) {
    bytes += chunk.length;
    tail = (tail + chunk.toString('latin1', Math.max(0, chunk.length - 80))).slice(-80);
  }
  return { bytes, tail };
}
