// Turns the text of flags and variables into values. Commander adds the flag's name to each message.
import { InvalidArgumentError, Option } from 'commander';
import type { ListenAddress } from '../server/config.js';

/** A flag with its variable: `--cache-size` has `GITPAIL_CACHE_SIZE`. */
export function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  return option.env(`GITPAIL_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

export function parseListenAddress(text: string): ListenAddress {
  const [, ipv6, name, port] = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (!host || Number(port) > 65535) {
    throw new InvalidArgumentError('Write HOST:PORT, such as 127.0.0.1:8080, 0.0.0.0:8080 or [::]:8080.');
  }
  return { host, port: Number(port) };
}

/** `KB`, `MB`, `GB` and `TB` are powers of 1000. `K` and `KiB` and their like are powers of 1024. */
export function parseSize(text: string): number {
  const [, number, prefix = '', suffix = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(ib?|b)?|b)?$/i.exec(text) ?? [];
  if (!number) throw new InvalidArgumentError('Write a size, such as 500MB or 10GiB.');
  const power = prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0;
  return Math.floor(Number(number) * (suffix.toLowerCase() === 'b' ? 1000 : 1024) ** power);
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
