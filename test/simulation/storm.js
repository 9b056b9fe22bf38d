// Three nodes, and clients that do everything at once. The seed fixes each client's choices and the sequence of
// faults. Which request meets which fault also depends on timing.
import { clientOf, createRepo } from '../support/api.js';
import { seededRandom } from '../support/history.js';
import { lfsObject } from '../support/lfs.js';
import { commit, snapshot } from '../support/packs.js';
import { stormyNetwork } from './network.js';
import { World } from './world.js';

const BRANCHES = ['a', 'b', 'c'].map((name) => `refs/heads/${name}`);

/** `sabotage` may stand between the network and the bucket. */
export async function storm(seed, steps, sabotage = (network) => network) {
  const [world, faults] = [new World(), {}];
  const weather = stormyNetwork(seededRandom(seed), faults);
  const network = sabotage(weather);
  const founder = await world.startNode();
  await createRepo(clientOf(founder), 'admin/repo', { empty: false });
  await founder.stop();

  const nodes = [0, 1, 2].map(() => world.startNode(network));
  const stopping = [];
  async function anyNode(random) {
    const index = random(nodes.length);
    const known = nodes[index];
    const node = await known;
    if (node.isDead && nodes[index] === known) {
      stopping.push(node.stop());
      nodes[index] = world.startNode(network);
    }
    return nodes[index];
  }
  /** Every commit that was ever sent, wherever it is now. */
  const sent = [];

  async function pusher(node, random, step) {
    const { refs } = await world.read(node, false);
    if (!refs) return;
    const ref = BRANCHES[random(BRANCHES.length)];
    const [from, other] = [refs.get(ref), await anyNode(random)];
    const [tip, old] = [sent.find(({ oid }) => oid === from), sent.at(-1 - random(6))];
    const fresh = (...parents) => snapshot(`${step}`.repeat(50), ...parents);
    const reusing = ({ root }, parent) =>
      ((made) => ({ oid: made.oid, root, tip: made, objects: [made] }))(commit(root, parent));
    const next = [
      () => fresh(...(tip ? [tip] : [])),
      () => fresh(...(tip ? [tip] : [])),
      () => fresh(),
      () => (from ? undefined : fresh()),
      // These count on objects that may be garbage by now.
      () => (old && old.oid !== from ? { ...old, objects: [] } : fresh()),
      () => (old ? fresh(old) : fresh()),
      () => (old && tip ? reusing(old, tip) : fresh()),
    ][random(7)]();
    if (next) sent.push(next);
    // Pushes that reach a node together share a pack.
    const companions = Array.from({ length: random(3) === 0 ? 2 : 0 }, (_, index) => {
      const { oid, objects } = snapshot(`${step}/${index}`, ...(old ? [old] : []));
      return world.push(other, `refs/heads/beside/${step}/${index}`, undefined, oid, objects);
    });
    await Promise.all([world.push(other, ref, from, next?.oid, next?.objects), ...companions]);
  }

  /** The same few objects keep being given to repositories that are then deleted, so gc is always after them. */
  const objects = Array.from({ length: steps }, (_, index) => lfsObject(`object ${index}`));
  let wanted = 0;
  async function litterer(node, _random, step) {
    const name = `litter-${step}`.replace('/', '-');
    await world.upload(node, objects[wanted % steps], `admin/${name}`);
    await clientOf(node)
      .call('DELETE', '/api/repos/delete', { name })
      .catch(() => {});
  }
  async function committer(node, random) {
    if (random(2) === 0) return world.commit(node);
    const object = objects[wanted++ % steps];
    await world.upload(node, object);
    await world.commit(await anyNode(random), object);
  }

  let isOver = false;
  async function client(act, index, goesOn = (step) => step < steps) {
    const random = seededRandom(seed * 100 + index);
    for (let step = 0; goesOn(step); step++) await act(await anyNode(random), random, `${index}/${step}`);
  }
  const background = [
    (node) => world.gc(node),
    (node) => world.gc(node),
    (node) => world.read(node, true),
    litterer,
  ].map((act, index) => client(act, 10 + index, (step) => !isOver && step < 100 * steps));
  await Promise.all([pusher, pusher, pusher, committer].map((act, index) => client(act, index)));
  isOver = true;
  await Promise.all(background);
  for (const node of await Promise.all(nodes)) stopping.push(node.crash().stop());
  await Promise.all(stopping);
  await weather.drain();
  return { world, faults };
}
