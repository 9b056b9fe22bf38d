export const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

export const percentile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];

export const median = (values) => percentile(values, 0.5);

export const showBytes = (bytes) =>
  bytes < 1e6 ? `${(bytes / 1e3).toFixed(0)} kB` : `${(bytes / 1e6).toFixed(bytes < 1e8 ? 1 : 0)} MB`;

export const showTime = (ms) =>
  ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(ms < 10_000 ? 2 : 1)} s`;

export const printRow = (...cells) => console.log(`| ${cells.join(' | ')} |`);

export function printHeading(caption, ...columns) {
  console.log(`\n${caption}\n`);
  printRow(...columns);
  console.log(`${'|---'.repeat(columns.length)}|`);
}

/** In milliseconds. */
export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}
