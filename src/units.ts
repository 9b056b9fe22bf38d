const UNITS = ['kB', 'MB', 'GB', 'TB', 'PB'];

/** For messages: `512 bytes`, `5 MB`, `1.25 GB`. */
export function showBytes(count: number): string {
  const power = Math.min(UNITS.length, Math.floor(Math.log10(Math.max(1, count)) / 3));
  if (power === 0) return count === 1 ? '1 byte' : `${count} bytes`;
  return `${Number((count / 1000 ** power).toFixed(2))} ${UNITS[power - 1]}`;
}

/** `KB`, `MB`, `GB` and `TB` are powers of 1000. `K` and `KiB` and their like are powers of 1024. */
export function parseBytes(text: string): number | undefined {
  const [, number, prefix = '', suffix = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(ib?|b)?|b)?$/i.exec(text) ?? [];
  if (!number) return undefined;
  const power = prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0;
  const size = Math.round(Number(number) * (suffix.toLowerCase() === 'b' ? 1000 : 1024) ** power);
  return Math.min(size, Number.MAX_SAFE_INTEGER);
}
