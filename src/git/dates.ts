// The time in a signature, as people give it and as git shows it.
import type { Signature } from './objects/signature.js';

export type Moment = Pick<Signature, 'time' | 'zone'>;

const MONTHS = 'janfebmaraprmayjunjulaugsepoctnovdec';
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:\.\d+)?)?`;
const ZONE = String.raw` *(?<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$`;
const CALENDAR_FORMS = [
  String.raw`^(?<year>\d{4})[-./](?<month>\d\d?)[-./](?<day>\d\d?)[T ]${CLOCK}${ZONE}`,
  String.raw`^(?:[a-z]{3},? +)?(?<day>\d\d?) (?<month>[a-z]{3}) (?<year>\d{4}) ${CLOCK}${ZONE}`,
  String.raw`^(?:[a-z]{3} )?(?<month>[a-z]{3}) +(?<day>\d\d?) ${CLOCK} (?<year>\d{4})${ZONE}`,
];

/** In this machine's zone. */
export function momentOf(date: Date): Moment {
  const minutes = -Math.round(date.getTimezoneOffset());
  const digits = `${Math.floor(Math.abs(minutes) / 60) * 100 + (Math.abs(minutes) % 60)}`.padStart(4, '0');
  return { time: Math.floor(date.getTime() / 1000), zone: (minutes < 0 ? '-' : '+') + digits };
}

/** Git's own form, ISO 8601, RFC 2822, or what `git log` prints. See "DATE FORMATS" in git-commit(1). */
export function parseDate(text: string): Moment | undefined {
  const [, seconds, given] = /^(?:@|(?=\d{9}))(\d{1,12})(?: +([-+]\d{4}))?$/.exec(text.trim()) ?? [];
  if (seconds)
    return { ...momentOf(new Date(Number(seconds) * 1000)), ...(given && { zone: normalZone(given) }) };

  const fields = CALENDAR_FORMS.map((form) => new RegExp(form, 'i').exec(text.trim())?.groups).find(Boolean);
  if (!fields) return undefined;
  const { year, month = '', day, hour, minute, second = '00', zone } = fields;
  const number = Number(month) || MONTHS.indexOf(month.toLowerCase()) / 3 + 1;
  const two = (value: unknown) => `${value}`.padStart(2, '0');
  const local = `${year}-${two(number)}-${two(day)}T${two(hour)}:${minute}:${second}`;
  const date = new Date(local + (zone ? normalZone(zone) : ''));
  if (!(date.getTime() >= 0)) return undefined;
  return { ...momentOf(date), ...(zone && { zone: normalZone(zone) }) };
}

function normalZone(zone: string): string {
  return /[1-9]/.test(zone) ? zone.replace(':', '').padEnd(5, '0') : '+0000';
}

/** By the names that `--date` has for them. */
export function dateForms({ time, zone }: Moment) {
  const minutes = Number(zone.slice(0, 3)) * 60 + Number(zone.charAt(0) + zone.slice(3));
  const local = new Date((time + minutes * 60) * 1000);
  const [date = '', clock = ''] = local.toISOString().split(/[T.]/);
  const [weekday, day, month, year] = local.toUTCString().split(/,? /);
  return {
    default: `${weekday} ${month} ${Number(day)} ${clock} ${year} ${zone}`,
    short: date,
    iso: `${date} ${clock} ${zone}`,
    'iso-strict': `${date}T${clock}${zone.slice(0, 3)}:${zone.slice(3)}`,
    rfc: `${weekday}, ${Number(day)} ${month} ${year} ${clock} ${zone}`,
    unix: `${time}`,
    raw: `${time} ${zone}`,
  };
}

/** Such as `3 weeks ago`, with the units and the rounding that git has. */
export function ageOf({ time }: Moment, now: number): string {
  const count = (number: number, unit: string) => `${number} ${unit}${number === 1 ? '' : 's'}`;
  const seconds = now - time;
  const minutes = Math.round(seconds / 60);
  const hours = Math.round(minutes / 60);
  const days = Math.round(hours / 24);
  if (seconds < 0) return 'in the future';
  if (seconds < 90) return `${count(seconds, 'second')} ago`;
  if (minutes < 90) return `${count(minutes, 'minute')} ago`;
  if (hours < 36) return `${count(hours, 'hour')} ago`;
  if (days < 14) return `${count(days, 'day')} ago`;
  if (days < 70) return `${count(Math.round(days / 7), 'week')} ago`;
  if (days < 365) return `${count(Math.round(days / 30), 'month')} ago`;
  if (days >= 5 * 365) return `${count(Math.floor((days + 183) / 365), 'year')} ago`;
  const months = Math.round((12 * days) / 365);
  return `${count(Math.floor(months / 12), 'year')}${months % 12 ? `, ${count(months % 12, 'month')}` : ''} ago`;
}

export type DateForm = keyof ReturnType<typeof dateForms>;
