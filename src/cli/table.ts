/** Lays out a record, or a list of them, in columns under their fields' names. */
export function formatTable(result: unknown, leftOut: readonly string[] = []): string {
  const records = [result].flat().filter((each) => typeof each === 'object' && each !== null);
  const [first] = records;
  if (!first) return '';
  const shown = (record: object) => Object.entries(record).filter(([field]) => !leftOut.includes(field));
  const heading = shown(first).map(([field]) => field.replace(/[A-Z]/g, ' $&').toUpperCase());
  const rows = [heading, ...records.map((record) => shown(record).map(([, value]) => formatCell(value)))];
  const widths = heading.map((_, column) =>
    rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  );
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

function formatCell(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.length > 0 ? value.map(formatCell).join(',') : 'none';
  return String(value ?? '-').replace(/\p{Cc}/gu, '?');
}
