// The framing of git's wire protocols: four hexadecimal digits of length, which count themselves, then data.
import { GitpailError, quote } from '../errors.js';
import type { ByteString } from './byte-string.js';

export const LENGTH_DIGITS = 4;
export const MAX_PACKET_LENGTH = 65520;

export const FLUSH = '0000';
export const DELIMITER = '0001';

export type Packet =
  | { readonly kind: 'data'; readonly data: Buffer }
  | { readonly kind: 'flush' | 'delimiter' | 'response-end' };

export type Decoded =
  | { readonly complete: true; readonly packet: Packet; readonly length: number }
  /** At least `length` bytes are needed in all. */
  | { readonly complete: false; readonly length: number };

const SPECIAL_PACKETS = ['flush', 'delimiter', 'response-end'] as const;

/** Decodes the packet at the start of `bytes`. */
export function decodePacket(bytes: Buffer): Decoded {
  if (bytes.length < LENGTH_DIGITS) return { complete: false, length: LENGTH_DIGITS };
  const digits = bytes.toString('latin1', 0, LENGTH_DIGITS);
  const length = /^[0-9a-f]{4}$/i.test(digits) ? Number.parseInt(digits, 16) : Number.NaN;

  const special = SPECIAL_PACKETS[length];
  if (special) return { complete: true, packet: { kind: special }, length: LENGTH_DIGITS };
  if (!(length >= LENGTH_DIGITS && length <= MAX_PACKET_LENGTH)) {
    throw new GitpailError('bad-request', `malformed pkt-line: bad length ${quote(digits)}`);
  }
  if (bytes.length < length) return { complete: false, length };
  return { complete: true, packet: { kind: 'data', data: bytes.subarray(LENGTH_DIGITS, length) }, length };
}

export function encodeLength(dataLength: number): ByteString {
  const length = dataLength + LENGTH_DIGITS;
  if (length > MAX_PACKET_LENGTH) throw new RangeError(`${dataLength} bytes do not fit in a pkt-line`);
  return length.toString(16).padStart(LENGTH_DIGITS, '0');
}

/** Frames a line of text, adding its newline. */
export function pktLine(line: ByteString): ByteString {
  return `${encodeLength(line.length + 1)}${line}\n`;
}

/** The newline is optional on the wire. */
export function lineOf(data: Buffer): ByteString {
  return data.toString('latin1', 0, data.at(-1) === 0x0a ? data.length - 1 : data.length);
}
