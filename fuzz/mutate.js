// Damage that knows no format, and ways to cut a stream up.

const EDGE_BYTES = [0, 1, 0x0a, 0x0d, 0x20, 0x2f, 0x30, 0x37, 0x38, 0x7f, 0x80, 0x85, 0xa0, 0xff];
const EDGE_BITS = [0, 4, 7, 8, 14, 16, 17, 24, 31, 32, 53];

export const latin1 = (text) => Buffer.from(text, 'latin1');

/** A number that is off by a little, or next to a power of two. */
export function nudge(random, value) {
  const around = random.oneIn(2) ? value : 2 ** random.pick(...EDGE_BITS);
  return Math.max(0, around + random.pick(-2, -1, 0, 1, 2));
}

/** An edit can be kept in an input, and applied to bytes that are put together later. */
export function editOf(random, bytes, words = []) {
  const at = random.oneIn(6) ? Math.max(0, bytes.length - random.size(60)) : random.below(bytes.length + 1);
  const slice = (most) => bytes.subarray(at, at + 1 + random.size(most));
  const [remove, insert] = random.pick(
    () => [1, Buffer.of((bytes[at] ?? 0) ^ (1 << random.below(8)))],
    () => [1, Buffer.of((bytes[at] ?? 0) + random.pick(-1, 1))],
    () => [random.below(2), Buffer.of(random.pick(...EDGE_BYTES))],
    () => [random.below(9), Buffer.alloc(random.below(12), random.pick(0, 0x80, 0xff))],
    () => [random.size(8), random.bytes(random.size(8))],
    () => [1 + random.size(60), Buffer.alloc(0)],
    () => [bytes.length, Buffer.alloc(0)],
    () => [0, slice(100)],
    () => [random.below(2), latin1(random.pick(...words) ?? '')],
  )();
  return { at, remove, insert };
}

export function applyEdit(bytes, { at, remove, insert }) {
  return Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + remove)]);
}

/** Makes up to four edits, or none. `words` are the format's own, to be put in odd places. */
export function mutate(random, original, words) {
  let bytes = original;
  for (let edits = random.pick(0, 1, 1, 1, 2, 4); edits > 0; edits--) {
    bytes = applyEdit(bytes, editOf(random, bytes, words));
  }
  return random.oneIn(1000) ? stretch(random, bytes) : bytes;
}

/** Repeats a piece many thousands of times, which is what shows up quadratic work. */
function stretch(random, bytes) {
  const at = random.below(bytes.length);
  const piece = bytes.subarray(at, at + 1 + random.size(100));
  if (piece.length === 0) return bytes;
  const insert = Buffer.alloc(Math.floor(1_000_000 / piece.length) * piece.length, piece);
  return applyEdit(bytes, { at, remove: 0, insert });
}

export const cutsOf = (random) => random.list(1 + random.below(6), () => random.size(5000));

/** Pieces of the sizes in `cuts`, empty ones included, over and over. With no sizes, one piece. */
export function* piecesOf(bytes, cuts) {
  const sizes = cuts.some(Boolean) ? cuts : [bytes.length];
  for (let at = 0, turn = 0; at < bytes.length; at += sizes[turn++ % sizes.length]) {
    yield bytes.subarray(at, at + sizes[turn % sizes.length]);
  }
}
