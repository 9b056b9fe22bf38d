// Side-band carries three streams in pkt-lines, told apart by each packet's first byte.
import { encodeLength, LENGTH_DIGITS, MAX_PACKET_LENGTH } from './pkt-line.js';

export const BANDS = { data: 1, progress: 2, error: 3 } as const;
const OVERHEAD = LENGTH_DIGITS + 1;

export type Band = keyof typeof BANDS;

/** The longest packet under each of the two capabilities. */
const SIDE_BAND_LIMITS = { 'side-band': 1000, 'side-band-64k': MAX_PACKET_LENGTH } as const;

export type SideBand = keyof typeof SIDE_BAND_LIMITS;

/** Frames `bytes` in as many packets as they need. No bytes give one empty packet: git's keep-alive. */
export function encodeBand(
  sideBand: SideBand,
  band: Band,
  bytes: Buffer,
  allocate: (size: number) => Buffer = Buffer.allocUnsafe,
): Buffer {
  const room = SIDE_BAND_LIMITS[sideBand] - OVERHEAD;
  const packets = Math.max(1, Math.ceil(bytes.length / room));
  const framed = allocate(bytes.length + packets * OVERHEAD);
  for (let index = 0, at = 0; index < packets; index++) {
    const data = bytes.subarray(index * room, (index + 1) * room);
    at += framed.write(encodeLength(data.length + 1), at, 'latin1');
    at = framed.writeUInt8(BANDS[band], at);
    at += data.copy(framed, at);
  }
  return framed;
}
