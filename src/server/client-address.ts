import { BlockList, isIP, isIPv6 } from 'node:net';
import type { Subnet } from './config.js';

/** Without the port that some proxies add, or the prefix that a dual-stack socket puts on IPv4. */
export function plainAddress(text: string): string {
  const address = /^\[(.+)\](?::\d+)?$/.exec(text)?.[1] ?? text.replace(/^([\d.]+):\d+$/, '$1');
  return address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*/, '');
}

/** What counts as one client. With IPv6 that is a /64, since anyone has at least so many addresses. */
export function clientKey(address: string): string {
  if (!isIPv6(address)) return address;
  // A URL has the one canonical spelling.
  const [head = [], tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return `${groups.slice(0, 4).join(':')}::/64`;
}

export function subnetTest(subnets: readonly Subnet[]): (address: string) => boolean {
  const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
  const list = new BlockList();
  for (const { address, prefix } of subnets) list.addSubnet(address, prefix, familyOf(address));
  return (address) => subnets.length > 0 && list.check(address, familyOf(address));
}
