// gitpail against C git: on a history as it was pushed, and again after 1,000 small pushes.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { mustRun } from '../test/support/git.js';
import { checkTools, startCGit } from './c-git.js';
import { median, printHeading, printRow, showBytes, showTime, sum } from './figures.js';
import { startGitpail } from './gitpail.js';
import { pushSideBySide } from './wire.js';
import { firstPush, reads, SERVED, smallPushes } from './workloads.js';

const MS_PER_TICK = 10;
/** After this long at one kind of work, no more rounds are begun. */
const PATIENCE_MS = 60_000;

/** All that the machine has spent, but for this process and its clients. C git's processes are too brief to ask. */
async function serversCpuMs() {
  const [machine, self] = await Promise.all(
    ['stat', 'self/stat'].map((file) => readFile(`/proc/${file}`, 'utf8')),
  );
  const [user, nice, system, , , irq, softIrq] = machine.match(/\d+/g).map(Number);
  const own = sum(self.split(') ')[1].split(' ').slice(11, 15).map(Number));
  return (user + nice + system + irq + softIrq - own) * MS_PER_TICK;
}

async function sample(workload, server, input, round) {
  await workload.before?.(server, input);
  // Or the disk could still be busy with what the other server wrote.
  await mustRun('sync', []);
  const peakBytes = await server.watchMemory({ mayBeSlow: round === 0 });
  const [cpuBefore, began] = [await serversCpuMs(), performance.now()];
  const result = await workload.run(server, input, round);
  const ms = performance.now() - began;
  // What a server does after its answer counts as its CPU time, and must not slow the other.
  await server.settle(workload.repository?.(input) ?? SERVED);
  await sleep(20);
  const figures = { ms, cpuMs: Math.max(0, (await serversCpuMs()) - cpuBefore), peak: await peakBytes() };
  await workload.check(server, input, result);
  return { ...figures, bytes: result?.bytes };
}

/** The servers take turns, and swap places each round, so that a drifting machine favours neither. */
async function race(workload, servers, rounds) {
  const samples = new Map(servers.map((server) => [server, []]));
  const deadline = performance.now() + (workload.patienceMs ?? PATIENCE_MS);
  let round = 0;
  for (; round <= rounds && (round < 2 || performance.now() < deadline); round++) {
    const input = await workload.prepare?.(round);
    for (const server of round % 2 ? servers.toReversed() : servers) {
      samples.get(server).push(await sample(workload, server, input, round));
    }
  }
  const [ours, theirs] = [...samples.values()].map((all) => {
    const middle = (figure) => median(all.slice(1).map((each) => each[figure]));
    const peak = Math.max(...all.map((each) => each.peak));
    return { ms: middle('ms'), cpuMs: middle('cpuMs'), bytes: middle('bytes'), peak };
  });
  const both = (figure, show) => `${show(ours[figure])} / ${show(theirs[figure])}`;
  const ratio = theirs.ms / ours.ms;
  printRow(
    workload.title,
    round - 1,
    ratio.toFixed(ratio < 10 ? 2 : 1),
    workload.target ? `${workload.target}${ratio < workload.target ? ', missed' : ''}` : '',
    both('ms', showTime),
    both('cpuMs', showTime),
    both('peak', showBytes),
    ours.bytes ? `${both('bytes', showBytes)} (${(ours.bytes / theirs.bytes).toFixed(2)})` : '',
  );
}

export async function raceGit(root, source, running, { rounds, match }) {
  checkTools();
  running.push(await startGitpail(join(root, 'gitpail')));
  running.push(await startCGit(join(root, 'c-git')));
  const servers = running.slice(-2);
  const everywhere = async (work) => {
    for (const server of servers) await work(server);
  };
  const isPicked = (stage) => (workload) => match.test(`${workload.title}, ${stage}`);
  const begin = (caption) =>
    printHeading(
      caption,
      'Work',
      'Rounds',
      'Times as fast',
      'Target',
      'Time',
      'Server CPU',
      'Peak memory',
      'Sent',
    );
  const readings = reads(source, root);

  begin(`${source.title}. Medians, as gitpail / C git.`);
  const pushing = firstPush(source);
  if (isPicked('fresh')(pushing)) {
    // On a node of its own, or the other would have the tables of several copies of the history in memory.
    running.push(await startGitpail(join(root, 'pushed-to')));
    await race(pushing, [running.at(-1), servers[1]], rounds);
    await running.pop().stop();
  }
  const [fresh, again] = ['fresh', 'aged'].map((stage) =>
    [...readings, smallPushes(source, stage)].filter(isPicked(stage)),
  );
  if (fresh.length + again.length === 0) return;
  await everywhere((server) => server.load(SERVED, source));
  await everywhere((server) => server.optimise(SERVED));
  for (const workload of fresh) await race(workload, servers, rounds);

  if (again.length === 0) return;
  const pushes = await source.smallPushes([source.head], 1000);
  await everywhere((server) => pushSideBySide(server, SERVED, pushes));
  await everywhere((server) => server.optimise(SERVED));
  begin('After 1,000 small pushes to the default branch, with C git repacked again.');
  for (const workload of again) await race(workload, servers, rounds);
}
