// Which lines two texts have in common, by Myers's "An O(ND) Difference Algorithm and Its Variations".
import type { ByteString } from '../byte-string.js';

/** After so many edits a search settles for the furthest that it has come, which bounds the time. */
const MAX_COST = 1024;

/** One of the two texts. */
export interface Marked {
  /** With their newlines. */
  readonly lines: readonly ByteString[];
  /** 1 for each line that the other text does not share. */
  readonly changed: Uint8Array;
}

interface Box {
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

export function splitLines(text: ByteString): ByteString[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

export function markChanges(before: readonly ByteString[], after: readonly ByteString[]): [Marked, Marked] {
  const numbers = new Map<ByteString, number>();
  const number = (line: ByteString) => numbers.get(line) ?? numbers.set(line, numbers.size).size - 1;
  const [allOld, allNew] = [Int32Array.from(before, number), Int32Array.from(after, number)];
  // A line that one text lacks altogether is changed in any case, and need not slow the search.
  const placesOfShared = (own: Int32Array, other: Int32Array) => {
    const present = new Uint8Array(numbers.size);
    for (const line of other) present[line] = 1;
    return own.map((_, place) => place).filter((place) => present[own[place] ?? 0]);
  };
  const [oldPlaces, newPlaces] = [placesOfShared(allOld, allNew), placesOfShared(allNew, allOld)];
  const [a, b] = [oldPlaces.map((place) => allOld[place] ?? 0), newPlaces.map((place) => allNew[place] ?? 0)];

  const old = { lines: before, changed: new Uint8Array(before.length).fill(1) };
  const next = { lines: after, changed: new Uint8Array(after.length).fill(1) };
  function pair(x: number, y: number): void {
    old.changed[oldPlaces[x] ?? 0] = 0;
    next.changed[newPlaces[y] ?? 0] = 0;
  }
  const split = splitter(a, b);
  const pending: Box[] = [{ left: 0, right: a.length, top: 0, bottom: b.length }];
  for (let box = pending.pop(); box; box = pending.pop()) {
    let { left, right, top, bottom } = box;
    while (left < right && top < bottom && a[left] === b[top]) pair(left++, top++);
    while (left < right && top < bottom && a[right - 1] === b[bottom - 1]) pair(--right, --bottom);
    if (left === right || top === bottom) continue;
    const [x, y] = split({ left, right, top, bottom });
    pending.push({ left, right: x, top, bottom: y }, { left: x, right, top: y, bottom });
  }
  return [old, next];
}

/** Returns a search for a point on a shortest path through a box, which it finds by coming from both corners. */
function splitter(a: Int32Array, b: Int32Array): (box: Box) => [x: number, y: number] {
  // For each diagonal x - y, the furthest x that has been reached on it.
  const origin = b.length + 1;
  const [ahead, behind] = [new Int32Array(origin + a.length + 2), new Int32Array(origin + a.length + 2)];

  return ({ left, right, top, bottom }) => {
    const [lowest, highest, from, to] = [left - bottom, right - top, left - top, right - bottom];
    /** Whether a search from the diagonal `start` stands on `diagonal` after so many edits. */
    const covers = (start: number, cost: number, diagonal: number) =>
      Math.abs(diagonal - start) <= cost && diagonal >= lowest && diagonal <= highest;
    const firstOf = (start: number, cost: number) =>
      start + cost <= highest ? start + cost : highest - ((start + cost - highest) & 1);
    const meetsAhead = ((from - to) & 1) === 1;
    let furthest: [number, number] = [left + 1, top];
    ahead[origin + from] = left;
    behind[origin + to] = right;

    for (let cost = 1; cost <= MAX_COST; cost++) {
      for (let k = firstOf(from, cost); covers(from, cost, k); k -= 2) {
        const byDeleting = covers(from, cost - 1, k - 1) ? (ahead[origin + k - 1] ?? 0) + 1 : -1;
        let x = Math.max(byDeleting, covers(from, cost - 1, k + 1) ? (ahead[origin + k + 1] ?? 0) : -1);
        while (x < right && x - k < bottom && a[x] === b[x - k]) x++;
        ahead[origin + k] = x;
        if (meetsAhead && covers(to, cost - 1, k) && (behind[origin + k] ?? 0) <= x) return [x, x - k];
        if (x <= right && x - k <= bottom && 2 * x - k > furthest[0] + furthest[1]) furthest = [x, x - k];
      }
      for (let k = firstOf(to, cost); covers(to, cost, k); k -= 2) {
        const byDeleting = covers(to, cost - 1, k + 1) ? (behind[origin + k + 1] ?? 0) - 1 : right;
        let x = Math.min(byDeleting, covers(to, cost - 1, k - 1) ? (behind[origin + k - 1] ?? 0) : right);
        while (x > left && x - k > top && a[x - 1] === b[x - k - 1]) x--;
        behind[origin + k] = x;
        if (!meetsAhead && covers(from, cost, k) && x <= (ahead[origin + k] ?? 0)) return [x, x - k];
      }
    }
    return furthest;
  };
}
