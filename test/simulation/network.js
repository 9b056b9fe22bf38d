// What lies between a node and its bucket.
import { setTimeout as sleep } from 'node:timers/promises';
import { GitpailError } from '../../src/errors.ts';

const failure = (code = 'unavailable') => new GitpailError(code, 'injected');
const isWrite = (kind) => kind !== 'read' && kind !== 'list';

/** Chances are in thousands, and times in milliseconds of the simulation's clock. */
export function stormyNetwork(random, counts) {
  const writtenAt = new Map();
  const chance = (name, perThousand) => {
    const happens = random(1000) < perThousand;
    if (happens) counts[name] = (counts[name] ?? 0) + 1;
    return happens;
  };
  const delay = () =>
    chance('stalls', 40) ? sleep(1000 + random(8000)) : chance('delays', 300) && sleep(random(200));
  const lateWrites = [];

  async function network(kind, key, act, node) {
    const writes = isWrite(kind);
    await delay();
    if (node.isDead) throw new Error('the node is dead');
    if (chance('failures', 8)) throw failure();
    if (writes && chance('throttled', Date.now() - writtenAt.get(key) < 1000 ? 1000 : 0)) {
      // The SDK tries three times.
      await sleep(1000);
      if (Date.now() - writtenAt.get(key) < 1000) throw failure();
    }
    if (writes && chance('lateWrites', 15)) {
      lateWrites.push(
        sleep(random(5000))
          .then(act)
          .catch(() => {}),
      );
      throw failure();
    }
    if (chance('crashes', 3)) {
      node.crash();
      if (random(2) === 0) act();
      throw failure();
    }
    const result = act();
    if (writes) writtenAt.set(key, Date.now());
    // If the SDK sends a swap again, it conflicts with its first self.
    if (writes && chance('lostReplies', 50))
      throw failure(kind === 'swap' && random(2) ? 'conflict' : undefined);
    await delay();
    return result;
  }
  return Object.assign(network, { drain: () => Promise.all(lateWrites) });
}

/** The node dies as request number `fatal` takes effect, and never hears the reply. */
export function networkCutAt(fatal) {
  let requests = 0;
  async function network(kind, _key, act, node) {
    if (node.isDead) throw new Error('the node is dead');
    if (isWrite(kind)) network.writes++;
    if (++requests !== fatal) return act();
    node.crash();
    act();
    throw failure();
  }
  return Object.assign(network, { writes: 0 });
}
