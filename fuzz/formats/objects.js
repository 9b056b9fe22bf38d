// Git's objects: makers of valid ones, and naive readers. Nothing in this folder shares code with the product.
import { createHash } from 'node:crypto';
import { latin1, mutate } from '../mutate.js';

export const ID_LENGTH = { sha1: 20, sha256: 32 };
export const TYPES = ['commit', 'tree', 'blob', 'tag'];
export const TREE_WORDS = ['40000 ', '100644 a\0', '37777777777', '/', '\0'];
export const HEADER_WORDS = [
  'parent ',
  '\nparent \n',
  'tag \n',
  'author ',
  '\n\n',
  '<',
  '>',
  ' 1 +0100',
  '\0',
];

const MODES = { tree: ['40000', '040000'], blob: ['100644', '100755', '120000', '100664'] };
/** Names that sort differently as files and as folders, and some that only `git fsck` objects to. */
const NAMES = ['a', 'a.b', 'a0', 'a/', 'a/b', 'ab', 'b', 'README.md', '\xff \xe9', 'long'.repeat(70)];

export const idOf = (format, { type, data }) =>
  createHash(format).update(`${type} ${data.length}\0`).update(data).digest('hex');

export const withChecksum = (format, body) => Buffer.concat([body, createHash(format).update(body).digest()]);

export const sortKey = ({ name, type }) => (type === 'tree' ? `${name}/` : name);

export function makeEntry(random, { type, oid }) {
  return { mode: random.pick(...(MODES[type] ?? ['160000'])), name: random.pick(...NAMES), type, oid };
}

export function makeTree(entries) {
  const sorted = entries.toSorted((a, b) => latin1(sortKey(a)).compare(latin1(sortKey(b))));
  return Buffer.concat(
    sorted.flatMap(({ mode, name, oid }) => [latin1(`${mode} ${name}\0`), Buffer.from(oid, 'hex')]),
  );
}

const makeSignature = (random) =>
  `${random.pick('A U Thor ', '', '\xc3\xa9  ')}<a@example.com> ${random.size(2 ** 40)} ${random.pick('+0000', '-0730')}`;

/** Git asks for no line but the first few, so now and then the rest are left out. */
function makeHeader(random, needed, optional) {
  return latin1([...needed, ...(random.oneIn(12) ? [] : [...optional, '', 'message']), ''].join('\n'));
}

export function makeCommit(random, tree, parents) {
  const people = [`author ${makeSignature(random)}`, `committer ${makeSignature(random)}`];
  const extras = random.oneIn(4) ? ['gpgsig one', ' ', ' two'] : [];
  return makeHeader(
    random,
    [`tree ${tree}`, ...parents.map((oid) => `parent ${oid}`)],
    [...people, ...extras],
  );
}

export function makeTag(random, { type, oid }) {
  const needed = [`object ${oid}`, `type ${type}`, `tag ${random.pick('v', 'v1.0')}`];
  return makeHeader(random, needed, [`tagger ${makeSignature(random)}`]);
}

/** Oldest first. An object is damaged before it is named, so that others still lead to it. */
export function makeHistory(random, format) {
  const objects = [];
  function add(type, sound, words) {
    const data = random.oneIn(40) ? mutate(random, sound, words).subarray(0, 20_000) : sound;
    objects.push({ type, data, oid: idOf(format, { type, data }) });
    return objects.at(-1);
  }
  const some = (most, ...types) => {
    const found = objects.filter(({ type }) => types.includes(type));
    return random.list(Math.min(found.length, random.below(most + 1)), () => random.pick(...found));
  };
  let entries = [];
  for (let commits = 1 + random.below(4); commits > 0; commits--) {
    add('blob', random.bytes(random.size(random.oneIn(30) ? 70_000 : 300)));
    add('tree', makeTree(some(3, 'blob', 'tree').map((each) => makeEntry(random, each))), TREE_WORDS);
    const added = some(3, 'blob', 'tree', 'commit').map((each) => makeEntry(random, each));
    entries = [...entries.filter(() => !random.oneIn(4)), ...added];
    const root = add('tree', makeTree(entries), TREE_WORDS);
    add(
      'commit',
      makeCommit(
        random,
        root.oid,
        some(3, 'commit').map(({ oid }) => oid),
      ),
      HEADER_WORDS,
    );
    if (random.oneIn(3)) add('tag', makeTag(random, random.pick(...objects)), HEADER_WORDS);
  }
  return objects;
}

export function readTree(data, format) {
  const text = data.toString('latin1');
  const entry = new RegExp(`([0-7]+) ([^\\0]+)\\0([^]{${ID_LENGTH[format]}})`, 'y');
  const entries = [];
  while (entry.lastIndex < text.length) {
    const [, digits, name, id] = entry.exec(text) ?? [];
    if (!digits) return undefined;
    // Git looks at no more than the low 16 bits.
    const mode = Number.parseInt(digits.slice(-6), 8) % 2 ** 16;
    const type = { 4: 'tree', 8: 'blob', 10: 'blob' }[mode >> 12];
    entries.push({ name, mode, type, oid: latin1(id).toString('hex') });
  }
  return entries;
}

/** Git takes a line for a parent only if there is room for one, and wants something after the last link. */
export function readCommit(data, format) {
  const text = data.toString('latin1');
  const digits = 2 * ID_LENGTH[format];
  const oidAt = (at) => new RegExp(`^([0-9a-fA-F]{${digits}})\n`).exec(text.slice(at))?.[1].toLowerCase();
  const tree = text.startsWith('tree ') && oidAt(5);
  if (!tree || text.length === digits + 6) return undefined;
  const parents = [];
  for (
    let at = digits + 6;
    text.startsWith('parent ', at) && at + digits + 8 <= text.length;
    at += digits + 8
  ) {
    if (!oidAt(at + 7) || at + digits + 8 === text.length) return undefined;
    parents.push(oidAt(at + 7));
  }
  return { tree, parents };
}

/** Git wants a least length, and reads the type into 20 bytes as a C string. */
export function readTag(data, format) {
  const digits = 2 * ID_LENGTH[format];
  const header = new RegExp(`^object ([0-9a-fA-F]{${digits}})\ntype ([^\n]{0,19})\ntag [^\n]*\n`);
  const [, oid, name = ''] = header.exec(data.toString('latin1')) ?? [];
  const [type] = name.split('\0');
  return TYPES.includes(type) && data.length >= digits + 24 ? { oid: oid.toLowerCase(), type } : undefined;
}

/** The sorted ids of all that an object reaches, or undefined if any is absent, malformed or of another type. */
export function reachedFrom(objects, start, format) {
  const reached = new Set();
  const pending = [{ oid: start, type: objects.get(start).type }];
  for (const { oid, type } of pending) {
    if (objects.get(oid)?.type !== type) return undefined;
    if (reached.has(oid)) continue;
    reached.add(oid);
    const named = namedBy(objects.get(oid), format);
    if (!named) return undefined;
    pending.push(...named);
  }
  return [...reached].sort();
}

function namedBy({ type, data }, format) {
  if (type === 'blob') return [];
  if (type === 'tree') return readTree(data, format)?.filter((entry) => entry.type);
  const read = (type === 'tag' ? readTag : readCommit)(data, format);
  if (type === 'tag') return read && [read];
  return read && [{ oid: read.tree, type: 'tree' }, ...read.parents.map((oid) => ({ oid, type }))];
}
