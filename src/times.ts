const UNITS_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3600_000, d: 86_400_000 };

/** `90s`, `15m`, `12h` or `30d`, in milliseconds. */
export function parsePeriod(text: string): number | undefined {
  const [, count, unit = ''] = /^(\d{1,9}(?:\.\d+)?)([smhd])$/.exec(text) ?? [];
  return count === undefined ? undefined : Math.round(Number(count) * (UNITS_MS[unit] ?? 0));
}

/**
 * ISO 8601, also with spaces as git prints it. With no zone it is local time, and a date alone is its first moment.
 * As in git's own log, a time to the second takes in all of that second.
 */
export function parseMoment(text: string): Date | undefined {
  const [, date, minute = '00:00', second, fraction, zone = ''] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text) ??
    [];
  // JavaScript takes 31 February for a day in March.
  if (!date || !new Date(date).toJSON()?.startsWith(date)) return undefined;
  const time = new Date(`${date}T${minute}:${second ?? '00'}.${fraction ?? (second ? '999' : '0')}${zone}`);
  return Number.isNaN(time.getTime()) ? undefined : time;
}
