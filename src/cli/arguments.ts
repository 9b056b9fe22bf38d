// Turns the text of flags and variables into values. Commander adds the flag's name to each message.

import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { InvalidArgumentError, Option } from 'commander';
import { ROLES, type Role } from '../accounts/roles.js';
import { GitpailError, quote } from '../errors.js';
import type { ListenAddress, Subnet } from '../server/config.js';
import { parsePeriod } from '../times.js';
import { parseBytes } from '../units.js';

/** `--cache-size` has `GITPAIL_CACHE_SIZE`. A flag of one group of commands has the group's name in between. */
function variableOf(option: Option, group: string | undefined): string {
  return ['gitpail', group, option.name()].filter(Boolean).join('-').toUpperCase().replaceAll('-', '_');
}

export function flag(syntax: string, description: string, group?: string): Option {
  const option = new Option(syntax, description);
  return option.env(variableOf(option, group));
}

/** A flag with no value. Commander would take its variable for true even when set to `false`. */
export function toggle(syntax: string, description: string, group?: string): Option {
  const option = new Option(syntax, description);
  const variable = variableOf(option, group);
  const value = process.env[variable] ?? 'false';
  if (!/^(true|1|yes|on|false|0|no|off)$/i.test(value)) {
    throw new GitpailError('configuration', `${variable} must be true or false, not ${quote(value)}`);
  }
  option.description += ` (env: ${variable})`;
  return option.default(/^(true|1|yes|on)$/i.test(value));
}

export function storeFlag(): Option {
  return flag('--store <location>', 'a folder, or s3://BUCKET/PREFIX').default('./gitpail-data');
}

export function cacheFlags(): Option[] {
  return [
    flag('--cache <dir>', 'a folder for cached packs and scratch files').default(
      join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gitpail'),
    ),
    flag('--cache-size <size>', 'the most to keep in the cache')
      .argParser(parseSize)
      .default(parseSize('10GiB'), '10GiB'),
  ];
}

export function defaultQuotaFlag(): Option {
  return flag(
    '--default-quota <size>',
    'the quota of a user or organisation that has none of its own',
  ).argParser(parseSize);
}

/** For a flag that may be repeated, or given a list with commas. */
export function collect(text: string, earlier: string[] = []): string[] {
  return [
    ...earlier,
    ...text
      .split(',')
      .map((item) => item.trim())
      .filter(Boolean),
  ];
}

export function parseSubnets(text: string, earlier: Subnet[] = []): Subnet[] {
  const subnets = collect(text).map((item) => {
    const [, address = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(item) ?? [];
    const bits = { 4: 32, 6: 128 }[isIP(address)];
    if (!bits || Number(prefix) > bits) {
      throw new InvalidArgumentError('Write addresses or subnets, such as 127.0.0.1,10.0.0.0/8.');
    }
    return { address, prefix: Number(prefix ?? bits) };
  });
  return [...earlier, ...subnets];
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError('Write a whole number from 1.');
  return Number(text);
}

export function parseRole(text: string): Role {
  const role = ROLES.find((each) => each === text);
  if (!role) {
    throw new GitpailError(
      'bad-request',
      `${quote(text)} is not a role: the roles are read, write and admin`,
    );
  }
  return role;
}

/** A time from now, or a date or time in ISO 8601. A date alone is its first moment in UTC. */
export function parseExpiry(text: string): Date {
  const period = parsePeriod(text);
  const time = period === undefined ? /^\d{4}-\d\d-\d\d/.test(text) && Date.parse(text) : Date.now() + period;
  if (!time) {
    throw new InvalidArgumentError(
      'Write a time from now, such as 12h or 30d, or a date, such as 2030-01-31.',
    );
  }
  return new Date(time);
}

export function parseDuration(text: string): number {
  const period = text === '0' ? 0 : parsePeriod(text);
  if (period === undefined)
    throw new InvalidArgumentError('Write a length of time, such as 90s, 15m, 12h or 30d.');
  return period;
}

export function parseListenAddress(text: string): ListenAddress {
  const [, ipv6, name, port] = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (!host || Number(port) > 65535) {
    throw new InvalidArgumentError('Write HOST:PORT, such as 127.0.0.1:8080, 0.0.0.0:8080 or [::]:8080.');
  }
  return { host, port: Number(port) };
}

export function parseSize(text: string): number {
  const size = parseBytes(text);
  if (size === undefined) throw new InvalidArgumentError('Write a size, such as 500MB or 10GiB.');
  return size;
}

export function parseSeconds(text: string): number {
  if (!/^\d{1,6}(\.\d+)?$/.test(text)) throw new InvalidArgumentError('Write a number of seconds.');
  return Number(text);
}

export function parsePublicUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new InvalidArgumentError('Write a plain http or https URL, such as https://git.example.com.');
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}
