// Holds what clients were told against what the store has, once all faults have ceased.
import { checkStore } from '../../src/maintenance/fsck/check.ts';
import { parseName } from '../../src/repo/name.ts';
import { readRefLog } from '../../src/repo/ref-log.ts';
import { openPacks } from '../../src/server/packs.ts';
import { openRecords } from '../../src/server/records.ts';
import { hubRepo } from '../support/hub.js';
import { adminLfs } from '../support/lfs.js';
import { tempDir } from '../support/suites.js';
import { memoryStore } from './memory-store.js';

/** Returns all that is wrong. */
export async function judge(world) {
  const store = memoryStore(world.files);
  const { packs, close } = await openPacks(store, { cache: tempDir(), cacheSize: 1e9 });
  const services = { ...openRecords(store), packs };
  const { damage } = await checkStore(services, { only: undefined, quick: false }).finally(close);
  if (damage.length > 0) return [...world.violations, ...damage];

  const repository = await services.repositories.find(parseName('admin/repo'), {
    accept: async () => true,
    maxAgeMs: 0,
  });
  const updates = [];
  for await (const { transactions } of readRefLog(store, repository.manifest.state.manifest)) {
    updates.unshift(
      ...transactions.flatMap((each) =>
        each.updates.map((update) => ({ ...update, label: each.pushOptions?.[0] })),
      ),
    );
  }
  const node = await world.startNode();
  try {
    const last = await world.read(node, true);
    const files = await filesFaults(world, node);
    return [
      ...world.violations,
      ...(last.isFetched ? [] : ['the last clone failed']),
      ...refFaults(world, updates, last.refs),
      ...files,
    ];
  } finally {
    await node.stop();
  }
}

function* refFaults({ pushes, commits, reads }, updates, finalRefs) {
  const refs = new Map();
  for (const update of updates) {
    if ((refs.get(update.name) ?? null) !== update.old)
      yield `${update.name} was moved from a value that it did not have`;
    refs.set(update.name, update.new);
  }
  for (const [name, oid] of refs)
    if ((finalRefs.get(name) ?? null) !== oid) yield `${name} is not as the log left it`;

  const acknowledged = [];
  for (const write of [...pushes, ...commits]) {
    const places = updates.flatMap((update, place) =>
      (write.label ? update.label === write.label : update.new === write.oid) ? place : [],
    );
    const name = write.label ?? write.path;
    if (places.length > 1) yield `${name} was applied twice`;
    if (write.outcome === 'refused' && places.length > 0)
      yield `${name} was refused, and is visible: ${write.told}`;
    if (write.outcome === 'done' && places.length === 0) yield `${name} was acknowledged, and is lost`;
    if (write.outcome === 'done' && places.length > 0)
      acknowledged.push({ name, ended: write.ended, place: places[0] });
  }

  for (const read of reads.filter(({ outcome }) => outcome === 'done')) {
    for (const { name, place } of acknowledged.filter(({ ended }) => ended < read.began)) {
      const ref = updates[place].name;
      const isSeen = (update) => update.name === ref && update.new === (read.refs.get(ref) ?? null);
      if (!updates.slice(place).some(isSeen)) yield `a read did not see ${name}, which had been acknowledged`;
    }
  }
}

async function filesFaults({ commits, uploads }, node) {
  const faults = [];
  const paths = await hubRepo(node).paths();
  for (const { path, outcome, told } of commits) {
    if (outcome === 'done' && !paths.includes(path)) faults.push(`${path} was acknowledged, and is lost`);
    if (outcome === 'refused' && paths.includes(path))
      faults.push(`${path} was refused, and is visible: ${told}`);
  }
  const objects = [
    ...uploads.flatMap(({ outcome, object }) => (outcome === 'done' ? object : [])),
    ...commits.flatMap(({ path, lfsObject }) => (lfsObject && paths.includes(path) ? lfsObject : [])),
  ];
  for (const object of new Set(objects)) {
    if ((await adminLfs(node).download(object)) !== object.oid)
      faults.push(`the LFS object ${object.oid} is lost`);
  }
  return faults;
}
