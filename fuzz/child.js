// The inside of the sandbox: checks inputs, and what each one costs.
import { getHeapStatistics } from 'node:v8';
import { TARGETS } from './targets.js';

const [scratch] = process.argv.slice(2);

/** The allowances cover the reference too. The fixed part of memory has room for one 8 MiB object. */
const allowedMicroseconds = (size) => 500_000 + 4 * size;
const allowedBytes = (size) => 24 * 2 ** 20 + 200 * size;

function sizeOf(value) {
  if (Buffer.isBuffer(value)) return value.length;
  return typeof value === 'object' ? Object.values(value).reduce((sum, item) => sum + sizeOf(item), 0) : 1;
}

/** The peak sees what native code has freed again, and `buffers` sees pages that were never touched. */
function usage() {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  return {
    time: userCPUTime + systemCPUTime,
    peak: maxRSS * 1024,
    buffers: getHeapStatistics().external_memory,
  };
}

function excessOf(input, before, after) {
  const size = sizeOf(input);
  const time = after.time - before.time;
  const memory = Math.max(after.peak - before.peak, after.buffers - before.buffers);
  if (time > allowedMicroseconds(size)) return { kind: 'slow', detail: `${time} µs for ${size} bytes` };
  if (memory > allowedBytes(size)) return { kind: 'memory', detail: `${memory} bytes for ${size}` };
  return undefined;
}

async function checkAll({ target, inputs }) {
  let accepted = 0;
  for (const input of inputs) {
    const before = usage();
    try {
      if (await TARGETS[target].check(input, scratch)) accepted++;
    } catch (error) {
      return { finding: { kind: error.name, detail: error.stack } };
    }
    const finding = excessOf(input, before, usage());
    // A peak never falls, so this process could not see the same excess again.
    if (finding) return { finding, isFatal: true };
  }
  return { accepted };
}

process.on('message', async (request) => process.send(await checkAll(request)));
