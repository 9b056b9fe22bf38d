// Feeds the parsers damaged input. docs/development.md says what counts as a finding.
import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InvalidArgumentError, Option, program } from 'commander';
import { Sandbox } from './sandbox.js';
import { shrink } from './shrink.js';
import { inputOf, TARGETS } from './targets.js';

const BATCH = 100;
const SHRINK_MS = 20_000;

function parseWhole(text) {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Write a whole number.');
  return Number(text);
}

const options = program
  .name('npm run fuzz --')
  .option('--seconds <count>', 'how long to run each target', parseWhole, 10)
  .option('--seed <number>', 'the same seed gives the same inputs (default: a random one)', parseWhole)
  .option('--from <number>', 'the number of the first input', parseWhole, 0)
  .addOption(new Option('--only <target>', 'run one target').choices(Object.keys(TARGETS)))
  .parse()
  .opts();
const seed = options.seed ?? randomInt(1e9);

/** Returns whether the target is free of findings. */
async function fuzz(sandbox, target) {
  const deadline = Date.now() + options.seconds * 1000;
  let [count, accepted] = [0, 0];
  do {
    const first = options.from + count;
    const inputs = Array.from({ length: BATCH }, (_, index) => inputOf(target, seed, first + index));
    const batch = await sandbox.check(target, inputs);
    accepted += batch.accepted ?? 0;
    count += BATCH;
    if (!batch.finding) continue;

    // One at a time, to learn which it was. Time or memory that is not spent again was noise.
    for (const [index, input] of inputs.entries()) {
      const { finding } = await sandbox.check(target, [input]);
      if (!finding) continue;
      await report(sandbox, target, first + index, input, finding);
      return false;
    }
    if (!['slow', 'memory', 'hang'].includes(batch.finding.kind)) {
      console.log(
        `${target}: seed ${seed}, inputs from ${first} fail only together: ${batch.finding.detail}`,
      );
      return false;
    }
  } while (Date.now() < deadline);
  console.log(`${target}: ${count} inputs, ${Math.round((100 * accepted) / count)}% accepted, no finding`);
  return true;
}

async function report(sandbox, target, number, input, finding) {
  console.log(`${target}: FINDING (${finding.kind}) with seed ${seed}, at input ${number}`);
  let { detail } = finding;
  async function stillFails(candidate) {
    const again = (await sandbox.check(target, [candidate])).finding;
    if (again?.kind === finding.kind) detail = again.detail;
    return again?.kind === finding.kind;
  }
  const smallest = await shrink(input, stillFails, Date.now() + SHRINK_MS);
  const asText = (_, value) =>
    value?.type === 'Buffer' ? Buffer.from(value.data).toString('latin1') : value;
  const escaped = (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  console.log(detail);
  console.log(
    `Minimised, with bytes as Latin-1: ${JSON.stringify(smallest, asText).replace(/[^ -~]/g, escaped)}`,
  );
  console.log(`To repeat: npm run fuzz -- --only ${target} --seed ${seed} --from ${number} --seconds 0`);
}

const scratch = mkdtempSync(join(tmpdir(), 'gitpail-fuzz-'));
const sandbox = new Sandbox(scratch);
process.on('SIGINT', () => process.exit(130));
process.on('exit', () => {
  sandbox.close();
  rmSync(scratch, { recursive: true, force: true });
});

console.log(`Seed ${seed}`);
for (const target of options.only ? [options.only] : Object.keys(TARGETS)) {
  if (!(await fuzz(sandbox, target))) process.exitCode = 1;
  sandbox.close();
}
