// The two files that describe a pack. Each is damaged first and given its checksum afterwards.
import { appendGraph } from '../../dist/git/graph/graph-file.js';
import { ObjectTable } from '../../dist/git/graph/object-table.js';
import { decodePackIndex, encodePackIndex } from '../../dist/git/pack/index-file.js';
import { varint } from '../formats/delta.js';
import { ID_LENGTH, withChecksum } from '../formats/objects.js';
import { attempt, BrokenProperty, expectSame } from '../judge.js';
import { applyEdit, editOf, latin1, mutate, nudge } from '../mutate.js';

const FAN_OUT_END = 8 + 256 * 4;

function encodeIndex(format, entries) {
  const ids = Buffer.from(entries.map(({ oid }) => oid).join(''), 'hex');
  const table = {
    count: entries.length,
    ids,
    offset: (at) => entries[at].offset,
    crc: (at) => entries[at].crc,
  };
  return encodePackIndex(table, Buffer.alloc(ID_LENGTH[format]), format);
}

function decodeIndex(format, file) {
  const { count, ids, offset, crc } = decodePackIndex(file, format);
  const length = ID_LENGTH[format];
  expectSame('there is an id for each entry', ids.length, count * length);
  return Array.from({ length: count }, (_, at) => ({
    oid: ids.toString('hex', at * length, (at + 1) * length),
    offset: offset(at),
    crc: crc(at),
  }));
}

export const packIndex = {
  generate(random) {
    const format = random.format();
    const entries = random.list(random.below(8), (index) => ({
      oid: Buffer.alloc(ID_LENGTH[format], random.pick(0, 255, random.below(256)))
        .fill(index, random.below(8))
        .toString('hex'),
      offset: Math.min(nudge(random, random.size(2 ** 40)), 2 ** 53 - 1),
      crc: random.below(2 ** 32),
    }));
    // Nothing reads the fan-out table but for its last number, so most edits go after it.
    const skipped = random.oneIn(5) ? 0 : FAN_OUT_END - 4;
    const part = Buffer.alloc(skipped ? 4 + (entries.length + 1) * (ID_LENGTH[format] + 12) : 12);
    const edits = random.list(1 + random.below(2), () => editOf(random, part));
    return { format, entries, edits: edits.map((edit) => ({ ...edit, at: edit.at + skipped })) };
  },
  check({ format, entries, edits }) {
    const file = encodeIndex(format, entries);
    const sorted = entries.toSorted((a, b) => (a.oid < b.oid ? -1 : 1));
    expectSame('an index gives its entries back', decodeIndex(format, file), sorted);

    const damaged = withChecksum(format, edits.reduce(applyEdit, file.subarray(0, -ID_LENGTH[format])));
    const decoded = attempt(() => decodeIndex(format, damaged));
    if (decoded?.some(({ offset }) => !Number.isSafeInteger(offset)))
      throw new BrokenProperty('offsets are exact');
    return decoded !== undefined;
  },
};

/** Now and then a number comes out wrong. */
function makeGraph(random, format, ids, externals) {
  const types = ids.map(() => 1 + random.below(4));
  const rows = types.flatMap((type, index) => {
    const sizes = [20 + random.size(300), 1 + random.below(3), random.size(2 ** 34)];
    if (index === 0 || random.oneIn(2)) return [type, ...sizes];
    return [type | 0x08 | random.pick(0, 0x10), ...sizes, random.size(300), random.below(index)];
  });
  const links = types.flatMap((type) => {
    const positions = random.list(random.below(4), () => random.below(ids.length + externals.length));
    return type === 1 || type === 4 ? [positions.length, ...positions] : [];
  });
  const encode = (numbers) =>
    Buffer.from(numbers.flatMap((number) => varint(random.oneIn(60) ? nudge(random, number) : number)));
  const header = encode([1, ID_LENGTH[format], ids.length, externals.length]);
  return Buffer.concat([latin1('GPGF'), header, ...ids, ...externals, encode([...rows, ...links])]);
}

export const graphFile = {
  generate(random) {
    const format = random.format();
    const [older, newer] = random.list(2, () =>
      random.list(random.below(5), () => random.bytes(ID_LENGTH[format])),
    );
    const second = makeGraph(random, format, [...newer, ...older.slice(0, random.below(2))], older);
    return { format, bodies: [makeGraph(random, format, older, []), mutate(random, second)] };
  },
  check({ format, bodies }) {
    const table = new ObjectTable(format);
    const isAccepted = attempt(() => {
      for (const body of bodies) appendGraph(table, withChecksum(format, body));
      return true;
    });
    if (!isAccepted) return false;

    // Readers follow bases and links without looking, so what they lead to must be sound.
    const isRow = (row) => row >= 0 && row < table.rowCount;
    const ending = new Set([-1]);
    for (let row = 0; row < table.rowCount; row++) {
      const chain = new Set();
      for (let base = row; !ending.has(base); base = table.base(base)) {
        if (chain.has(base) || !isRow(base)) throw new BrokenProperty('a chain of deltas ends');
        chain.add(base);
      }
      for (const member of chain) ending.add(member);
      for (let index = 0; index < table.linkCount(row); index++) {
        if (!isRow(table.link(row, index))) throw new BrokenProperty('a link leads to a row');
      }
    }
    return true;
  },
};
