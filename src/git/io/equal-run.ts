/** How many bytes are equal from the two offsets on. Native comparisons of shrinking blocks do most of it. */
export function equalRun(a: Buffer, aStart: number, b: Buffer, bStart: number): number {
  const most = Math.min(a.length - aStart, b.length - bStart);
  let run = 0;
  for (let block = 4096; block >= 256; block /= 16) {
    while (
      run + block <= most &&
      a.compare(b, bStart + run, bStart + run + block, aStart + run, aStart + run + block) === 0
    ) {
      run += block;
    }
  }
  while (run < most && a[aStart + run] === b[bStart + run]) run++;
  return run;
}
