import { expect, test } from 'vitest';
import { GitpailError } from '../../src/errors.js';
import { ManifestFile } from '../../src/repo/manifest-file.js';
import { readRefLog } from '../../src/repo/ref-log.js';
import { newSettings } from '../../src/repo/settings.js';
import { unbornState } from '../../src/repo/state.js';
import { TransactionQueue } from '../../src/repo/transaction.js';
import { openStore } from '../../src/store/open.js';
import { overriding } from '../support/node.js';
import { describeEachStore, tempDir } from '../support/suites.js';

const NAME = { type: 'model', namespace: 'team', name: 'repo' };
const ACTOR = { id: 'a'.repeat(32), name: 'admin' };
const oid = (number) => number.toString(16).padStart(40, '1');
const outage = () => new GitpailError('unavailable', 'injected');

/** The one repository of these tests, as a new node sees it. */
function nodeOn(store) {
  const manifest = new ManifestFile(store, unbornState('c'.repeat(32), newSettings(NAME, ACTOR)));
  return { manifest, transactions: new TransactionQueue(manifest) };
}

function commit(repository, updates, more) {
  const transaction = {
    actor: ACTOR,
    objectFormat: 'sha1',
    atomic: false,
    pushOptions: [],
    pack: undefined,
    epoch: 0,
  };
  return repository.transactions.commit({ ...transaction, updates, ...more });
}

const create = (repository, name, more) =>
  commit(repository, [{ name: `refs/heads/${name}`, old: null, new: oid(1) }], more);

async function branchesIn(store) {
  const { refs } = await nodeOn(store).manifest.refresh();
  return [...refs.list()].map((ref) => ref.name.replace('refs/heads/', ''));
}

async function logOf(store) {
  const entries = [];
  for await (const entry of readRefLog(store, (await nodeOn(store).manifest.refresh()).manifest)) {
    entries.unshift(entry);
  }
  return entries;
}

/** A store whose next swaps of the manifest go through `faults`, in turn. */
function faulty(store, ...faults) {
  const swap = (real, key, ...rest) => {
    const send = () => real.swap(key, ...rest);
    return key.endsWith('manifest.json') && faults.length > 0 ? faults.shift()(send) : send();
  };
  return overriding({ swap })(store);
}

describeEachStore('writers on several nodes', [], (newLocation) => {
  test('none of their updates is lost or made twice', async () => {
    const store = await openStore(newLocation());
    const writers = [0, 1, 2, 3].map(() => nodeOn(store));
    await Promise.all(
      writers.map(async (writer, index) => {
        for (let turn = 0; turn < 8; turn++) {
          expect(await create(writer, `${index}-${turn}`)).toEqual(new Map());
        }
      }),
    );
    expect(await branchesIn(store)).toHaveLength(32);
    expect((await logOf(store)).map((entry) => entry.sequence)).toEqual(
      Array.from({ length: 32 }, (_, at) => at + 1),
    );
    store.close();
  });
});

test('transactions that arrive during a swap share the next one', async () => {
  const store = await openStore(tempDir());
  const repository = nodeOn(store);
  const outcomes = await Promise.all(['a', 'b', 'c', 'c', 'd'].map((name) => create(repository, name)));
  expect(outcomes.map((refusals) => refusals.size)).toEqual([0, 0, 0, 1, 0]);
  expect((await logOf(store)).map((entry) => entry.transactions.length)).toEqual([1, 3]);
});

test('a swap whose reply is lost is found to have landed, though much has been logged since', async () => {
  const store = await openStore(tempDir());
  const loseReply = async (send) => {
    await send();
    const other = nodeOn(store);
    for (let turn = 0; turn < 80; turn++) await create(other, `other${turn}`);
    throw outage();
  };
  expect(await create(nodeOn(faulty(store, loseReply)), 'mine')).toEqual(new Map());
  expect(await logOf(store)).toHaveLength(81);
});

test('a swap that arrives after it was given up for lost is not made twice', async () => {
  const store = await openStore(tempDir());
  let arriveLate = () => {};
  const delay = async (send) => {
    arriveLate = send;
    throw outage();
  };
  const repository = nodeOn(faulty(store, delay, (send) => arriveLate().then(send)));
  expect(await create(repository, 'mine')).toEqual(new Map());
  expect(await logOf(store)).toHaveLength(1);
});

test('a rival that made the very same update is not mistaken for oneself', async () => {
  const store = await openStore(tempDir());
  const overtake = async () => {
    await create(nodeOn(store), 'same');
    throw outage();
  };
  const refusals = await create(nodeOn(faulty(store, overtake)), 'same');
  expect(refusals.get('refs/heads/same')).toMatch('stale old value');
});

test('a store that never confirms gives neither ok nor a refusal, and the node recovers', async () => {
  const store = await openStore(tempDir());
  const repository = nodeOn(faulty(store, ...Array(8).fill(() => Promise.reject(outage()))));
  await expect(create(repository, 'first')).rejects.toThrow('may or may not have been made');
  await create(repository, 'second');
  expect(await branchesIn(store)).toEqual(['second']);
});

test('nothing is refused on the word of an old state', async () => {
  const store = await openStore(tempDir());
  const [here, there] = [nodeOn(store), nodeOn(store)];
  await create(there, 'main');
  expect(await commit(here, [{ name: 'refs/heads/main', old: oid(1), new: oid(2) }])).toEqual(new Map());
});

test('a transaction that was prepared before gc took something away must be checked again', async () => {
  const store = await openStore(tempDir());
  await nodeOn(store).transactions.commit({ upkeep: 'fence' });
  expect(await create(nodeOn(store), 'main')).toBe('check-again');
  expect(await branchesIn(store)).toEqual([]);
});

test('a manifest that could not be read back is never written', async () => {
  const store = await openStore(tempDir());
  await create(nodeOn(store), 'main');
  await expect(
    commit(nodeOn(store), [{ name: 'refs/heads/bad', old: null, new: 'no id' }]),
  ).rejects.toThrow();
  expect(await branchesIn(store)).toEqual(['main']);
});

test('the log says who changed what and when', async () => {
  const store = await openStore(tempDir());
  await create(nodeOn(store), 'trunk', { pushOptions: ['ci.skip'] });
  const [{ time, transactions }] = await logOf(store);
  expect(time).toMatch(/^\d{4}-.*Z$/);
  expect(transactions).toEqual([
    {
      actor: ACTOR,
      settings: { head: 'refs/heads/trunk' },
      pushOptions: ['ci.skip'],
      updates: [{ name: 'refs/heads/trunk', old: null, new: oid(1) }],
    },
  ]);
});

test('with 20,000 refs, a small change writes a small manifest and at most one thing more', async () => {
  const store = await openStore(tempDir());
  const many = Array.from({ length: 20_000 }, (_, index) => ({
    name: `refs/heads/old${index}`,
    old: null,
    new: oid(index),
  }));
  await commit(nodeOn(store), many);

  let writes = [];
  const record =
    (method) =>
    (real, key, bytes, ...rest) => {
      writes.push({ key, size: bytes.length });
      return real[method](key, bytes, ...rest);
    };
  const repository = nodeOn(overriding({ swap: record('swap'), upload: record('upload') })(store));
  await repository.manifest.refresh();
  let snapshots = 0;
  for (let turn = 0; turn < 300; turn++) {
    writes = [];
    await create(repository, `new${turn}`);
    expect(writes.length).toBeLessThanOrEqual(2);
    expect(writes.at(-1).size).toBeLessThan(48 * 1024);
    snapshots += writes.filter(({ key }) => key.includes('/refs/')).length;
  }
  expect(snapshots).toBe(1);
  expect(await branchesIn(store)).toHaveLength(20_300);
});

test('a node follows a store that was put back from a backup', async () => {
  const store = await openStore(tempDir());
  const repository = nodeOn(store);
  await create(repository, 'kept');
  const backup = repository.manifest.state;
  await create(repository, 'undone');
  await store.swap(
    `repos/${backup.manifest.id}/manifest.json`,
    backup.stored.bytes,
    repository.manifest.state.stored.version,
  );
  expect((await repository.manifest.refresh()).refs.get('refs/heads/undone')).toBeUndefined();
});
