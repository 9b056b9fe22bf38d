import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import { OBJECT_FORMATS, type ObjectFormat, type Oid, parseOid } from '../git/object-id.js';
import type { PacketReader } from './packet-reader.js';
import type { Responder } from './responder.js';

export type ProtocolVersion = 0 | 1 | 2;

/** One request and its response, whatever carries them. */
export interface Exchange {
  readonly reader: PacketReader;
  readonly responder: Responder;
  /** Aborted when the client has gone. */
  readonly signal: AbortSignal;
  /** Over HTTP, a request ends before its response begins, and the next may go to another node. */
  readonly stateless: boolean;
}

/** Reads the `Git-Protocol` header, or the `GIT_PROTOCOL` variable: the highest version named wins. */
export function requestedVersion(parameters = ''): ProtocolVersion {
  const named = parameters.split(':');
  return named.includes('version=2') ? 2 : named.includes('version=1') ? 1 : 0;
}

export function unexpected(what: string, text: ByteString): GitpailError {
  return new GitpailError('bad-request', `${what} ${quote(toText(text))}`);
}

export function requireOid(text: ByteString, format: ObjectFormat): Oid {
  const oid = parseOid(text, format);
  if (!oid) throw unexpected('invalid object id', text);
  return oid;
}

/** Splits at the first `separator`. The second part is empty if there is none. */
export function splitOnce(text: ByteString, separator: string): [ByteString, ByteString] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

/** A client may use only what was advertised. Any may name its agent, its session and its object format. */
export function checkCapabilities(used: Iterable<ByteString>, offered: readonly ByteString[]): void {
  const known = new Set([...offered, 'agent', 'session-id', 'object-format']);
  const unknown = [...used].find((capability) => !known.has(splitOnce(capability, '=')[0]));
  if (unknown !== undefined) throw unexpected('unknown capability', unknown);
}

export function namedObjectFormat(
  capabilities: Iterable<ByteString>,
  usual: ObjectFormat = 'sha1',
): ObjectFormat {
  const named = [...capabilities].find((capability) => capability.startsWith('object-format='));
  const format = named ? OBJECT_FORMATS.find((each) => named === `object-format=${each}`) : usual;
  if (!format) throw unexpected('unknown', named ?? '');
  return format;
}

export function checkObjectFormat(
  capabilities: Iterable<ByteString>,
  format: ObjectFormat,
  usual?: ObjectFormat,
): void {
  const theirs = namedObjectFormat(capabilities, usual);
  if (theirs !== format) {
    throw new GitpailError('bad-request', `this repository's object format is ${format}, not ${theirs}`);
  }
}
