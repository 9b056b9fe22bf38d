// Real git and git-lfs clients that carry on through failures, and keep a record of what they were told.
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { keyOf, lfsObject, lfsUser, sha256 } from './lfs.js';

/** A writer each. The two on `main` race, and merge when they lose. */
const BRANCHES = ['main', 'main', 'one', 'two'];
const CLONERS = 2;
/** These leave a small machine the time to restart a node. */
const WRITER_PAUSE_MS = 500;
const CLONER_PAUSE_MS = 2000;

const newClient = () =>
  lfsUser({ env: { GIT_LFS_SKIP_SMUDGE: '1' }, config: { 'lfs.transfer.maxretrydelay': 1, 'gc.auto': 0 } });

/** Creates the repository, and has each client work on it until `stop`, or for `maxRounds`. */
export async function startTraffic(remote, maxRounds) {
  const record = {
    /** The acknowledged ones, each with `branch`, `commit` and the paths of its new LFS `files`. */
    pushes: [],
    /** The oid of each LFS file that was committed, by path, whether or not a push of it was acknowledged. */
    oids: new Map(),
    checkedClones: 0,
    /** What each command that failed printed. */
    failures: [],
  };
  const founder = await (await newClient().init(remote)).commit({});
  await founder.push();
  const writers = await Promise.all(
    BRANCHES.map((branch, index) => newWriter(remote, record, branch, index)),
  );
  const cloners = Array.from({ length: CLONERS }, () => () => cloneAndCheck(remote, record));

  const stopping = new AbortController();
  const loops = [...writers, ...cloners].map(async (work) => {
    for (let round = 0; round < maxRounds && !stopping.signal.aborted; round++) {
      await work(round);
      await sleep(writers.includes(work) ? WRITER_PAUSE_MS : CLONER_PAUSE_MS);
    }
  });
  // One client's failed check stops the others.
  const ended = Promise.all(loops);
  ended.catch((error) => stopping.abort(error));
  onTestFinished(() => {
    stopping.abort();
    return Promise.allSettled(loops);
  });

  return {
    record,
    throwIfFailed: () => stopping.signal.throwIfAborted(),
    stop() {
      stopping.abort();
      return ended;
    },
  };
}

async function newWriter(remote, record, branch, index) {
  const user = await newClient().clone(remote);
  let files = [];

  return async (round) => {
    const name = `writer-${index}/${round}`;
    const changes = { [`writer-${index}/log`]: `${name}\n`.repeat(100) };
    if (round % 2 === 0) {
      const object = lfsObject(50_000 + round);
      changes[`${name}.bin`] = object;
      record.oids.set(`${name}.bin`, object.oid);
      files.push(`${name}.bin`);
    }
    await user.commit(changes);
    if (branch === 'main' && (await succeeds(record, user.tryGit('fetch', '--quiet', 'origin', 'main')))) {
      await user.git('merge', '--quiet', '--no-edit', 'FETCH_HEAD');
    }
    const commit = (await user.git('rev-parse', 'HEAD')).stdout;
    if (!(await succeeds(record, user.tryGit('push', 'origin', `HEAD:refs/heads/${branch}`)))) return;
    record.pushes.push({ branch, commit, files });
    files = [];
  };
}

async function cloneAndCheck(remote, record) {
  const user = newClient();
  const pushes = [...record.pushes];
  if (await succeeds(record, user.tryGit('clone', '--quiet', '--no-checkout', remote, '.'))) {
    expect(await missingFrom(user, pushes), 'pushes acknowledged before a clone began').toEqual([]);
    if (pushes.length > 0) record.checkedClones++;

    // The newest file is the one that another node is most likely not to know of.
    const { commit, files } = pushes.findLast((push) => push.files.length > 0) ?? {};
    if (commit && (await succeeds(record, user.tryGit('lfs', 'fetch', '-I', files[0], 'origin', commit)))) {
      const oid = record.oids.get(files[0]);
      const path = keyOf({ oid }).replace('lfs/', '.git/lfs/objects/');
      expect(sha256(await readFile(join(user.cwd, path))), files[0]).toBe(oid);
    }
  }
  await rm(user.cwd, { recursive: true, force: true });
}

async function succeeds(record, command) {
  const { code, stdout, stderr } = await command;
  if (code !== 0) record.failures.push(`${stdout}\n${stderr}`.trim());
  return code === 0;
}

/** Those of the pushes whose commit is not reachable from its branch, in this user's clone. */
export async function missingFrom(user, pushes) {
  const missing = [];
  for (const branch of new Set(pushes.map((push) => push.branch))) {
    const reached = new Set((await user.tryGit('rev-list', `origin/${branch}`, '--')).stdout.split('\n'));
    missing.push(...pushes.filter((push) => push.branch === branch && !reached.has(push.commit)));
  }
  return missing;
}
