import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import { type ObjectFormat, type Oid, parseOid } from '../git/object-id.js';
import type { PacketReader } from './packet-reader.js';
import type { Responder } from './responder.js';

export type ProtocolVersion = 0 | 1 | 2;

/** One request and its response, whatever carries them. */
export interface Exchange {
  readonly reader: PacketReader;
  readonly responder: Responder;
  /** Aborted when the client has gone. */
  readonly signal: AbortSignal;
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

/** A client that names no object format means SHA-1. */
export function checkObjectFormat(capabilities: Iterable<ByteString>, format: ObjectFormat): void {
  const named = [...capabilities].find((capability) => capability.startsWith('object-format='));
  const theirs = named ? splitOnce(named, '=')[1] : 'sha1';
  if (theirs !== format) throw unexpected(`this repository's object format is ${format}, not`, theirs);
}
