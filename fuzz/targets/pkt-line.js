import { encodeBand } from '../../dist/git/side-band.js';
import { PacketReader } from '../../dist/protocol/packet-reader.js';
import { asRefusal, expectSame } from '../judge.js';
import { cutsOf, latin1, mutate, nudge, piecesOf } from '../mutate.js';

/** Up to `most` packets, then the raw bytes, as in a push. */
function reference(bytes, most) {
  const packets = [];
  let at = 0;
  while (packets.length < most && at < bytes.length) {
    const digits = [...bytes.toString('latin1', at, at + 4).toLowerCase()];
    const length =
      digits.every((digit) => '0123456789abcdef'.includes(digit)) && Number(`0x${digits.join('')}`);
    if (length === false || length === 3 || length > 65520 || at + Math.max(4, length) > bytes.length) {
      return { packets };
    }
    const kind = ['flush', 'delimiter', 'response-end'][length];
    packets.push(kind ? { kind } : { kind: 'data', data: bytes.subarray(at + 4, at + length) });
    at += Math.max(4, length);
  }
  return { packets, rest: bytes.subarray(at) };
}

async function read(bytes, most, cuts) {
  async function* stream() {
    yield* piecesOf(bytes, cuts);
  }
  const reader = new PacketReader(stream());
  const packets = [];
  try {
    while (packets.length < most && !(await reader.ended())) packets.push(await reader.read());
  } catch (error) {
    asRefusal(error);
    return { packets };
  }
  const rest = [];
  for await (const chunk of reader.rest()) rest.push(chunk);
  return { packets, rest: Buffer.concat(rest) };
}

function makePacket(random) {
  if (random.oneIn(4)) return latin1(random.pick('0000', '0001', '0002'));
  const size = random.oneIn(100) ? 65514 + random.below(5) : random.size(300);
  const digits = ((random.oneIn(20) ? nudge(random, size + 4) : size + 4) % 2 ** 16)
    .toString(16)
    .padStart(4, '0');
  return Buffer.concat([latin1(random.oneIn(4) ? digits.toUpperCase() : digits), random.bytes(size)]);
}

export const pktLine = {
  generate(random) {
    const sound = Buffer.concat(random.list(random.below(8), () => makePacket(random)));
    const bytes = mutate(random, sound, ['0000', '0003', '0004', 'fff0', '0x', '+', '-']);
    return { bytes, most: random.pick(random.below(8), 1e6), cuts: cutsOf(random) };
  },
  async check({ bytes, most, cuts }) {
    const expected = reference(bytes, most);
    expectSame('packets are as the reference reads them', await read(bytes, most, []), expected);
    expectSame('chunking changes nothing', await read(bytes, most, cuts), expected);
    return expected.rest !== undefined;
  },
};

export const sideBand = {
  generate(random) {
    const [name, limit] = random.pick(['side-band', 1000], ['side-band', 1000], ['side-band-64k', 65520]);
    const size = Math.max(0, random.below(3) * (limit - 5) + random.pick(-1, 0, 1, random.size(limit)));
    return { name, limit, band: random.below(3), bytes: random.bytes(size), cuts: [1 + random.below(5000)] };
  },
  async check({ name, limit, band, bytes, cuts }) {
    const framed = encodeBand(name, ['data', 'progress', 'error'][band], bytes);
    const { packets, rest } = await read(framed, Infinity, cuts);
    const pieces = bytes.length > 0 ? [...piecesOf(bytes, [limit - 5])] : [bytes];
    const expected = pieces.map((piece) => ({
      kind: 'data',
      data: Buffer.concat([Buffer.of(band + 1), piece]),
    }));
    expectSame('bytes come back in full packets of their band', [packets, rest?.length], [expected, 0]);
    return true;
  },
};
