// Where a webhook may lead. Otherwise whoever administers a repository could make the node call its own network.
import { lookup } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { GitpailError, quote } from '../../errors.js';

/** Says whether the operator has allowed an address that is not public. */
export type Allowance = (address: string) => boolean;

const MAX_URL_LENGTH = 2000;
/** All of IPv6 that is given out for the internet. */
const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');

/** An IPv4 address within an IPv6 one is judged as itself, or refused. */
export function isPermitted(address: string, isAllowed: Allowance): boolean {
  const parsed = ipaddr.process(address);
  const isPublic = parsed.range() === 'unicast' && (parsed.kind() === 'ipv4' || parsed.match(GLOBAL_IPV6));
  return isPublic || isAllowed(parsed.toString());
}

function refusal(host: string): GitpailError {
  const advice = 'the operator can allow it with --webhook-allow';
  return new GitpailError('bad-request', `${quote(host)} is a private or reserved address: ${advice}`);
}

/** A name is judged each time that it is looked up, since its addresses can change. */
export function checkTarget(text: string, isAllowed: Allowance): URL {
  const url = text.length <= MAX_URL_LENGTH && URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new GitpailError(
      'bad-request',
      'a webhook needs an http or https URL, with no user or password in it',
    );
  }
  const host = url.hostname.replace(/^\[|\]$/g, '');
  // RFC 6761.
  const addresses = /(^|\.)localhost\.?$/.test(host) ? ['127.0.0.1', '::1'] : isIP(host) ? [host] : undefined;
  if (addresses?.every((address) => !isPermitted(address, isAllowed))) throw refusal(host);
  return url;
}

/** For a connection, which is then made to one of the very addresses that were judged. */
export function guardedLookup(isAllowed: Allowance, resolve = lookup): LookupFunction {
  return (host, options, callback) =>
    resolve(host, { ...options, all: true }, (error, found) => {
      const permitted = error ? [] : found.filter(({ address }) => isPermitted(address, isAllowed));
      const [first] = permitted;
      if (!first) callback(error ?? refusal(host), []);
      else if (options.all) callback(null, permitted);
      else callback(null, first.address, first.family);
    });
}
