const UNITS = ['kB', 'MB', 'GB', 'TB', 'PB'];

/** For messages: `512 bytes`, `5 MB`, `1.25 GB`. */
export function showBytes(count: number): string {
  const power = Math.min(UNITS.length, Math.floor(Math.log10(Math.max(1, count)) / 3));
  if (power === 0) return count === 1 ? '1 byte' : `${count} bytes`;
  return `${Number((count / 1000 ** power).toFixed(2))} ${UNITS[power - 1]}`;
}
