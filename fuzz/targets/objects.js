import { encodePointer, parsePointer } from '../../dist/git/lfs-pointer.js';
import { parseCommit, parseCommitLinks } from '../../dist/git/objects/commit.js';
import { parseSignature } from '../../dist/git/objects/signature.js';
import { parseTagTarget } from '../../dist/git/objects/tag.js';
import { entryAt, findInTree, parseTree, TreeCursor } from '../../dist/git/objects/tree.js';
import {
  HEADER_WORDS,
  ID_LENGTH,
  makeCommit,
  makeEntry,
  makeTag,
  makeTree,
  readCommit,
  readTag,
  readTree,
  sortKey,
  TREE_WORDS,
  TYPES,
} from '../formats/objects.js';
import { attempt, expectSame } from '../judge.js';
import { latin1, mutate } from '../mutate.js';

const makeOid = (random, format) => random.bytes(ID_LENGTH[format]).toString('hex');

/** Walks two sound trees side by side, as the connectivity check does. */
function checkCursors(trees, lists, idLength) {
  const cursors = trees.map((bytes) => new TreeCursor(bytes, idLength));
  const spelling = trees.map((bytes) => {
    const entries = [];
    for (const cursor = new TreeCursor(bytes, idLength); !cursor.done; cursor.next()) {
      entries.push(bytes.toString('latin1', cursor.start, cursor.end));
    }
    return entries;
  });
  for (let [left, right] = [0, 0]; ; ) {
    cursors[0].skipEqualEntries(cursors[1]);
    while (left < lists[0].length && spelling[0][left] === spelling[1][right])
      [left, right] = [left + 1, right + 1];
    const [a, b] = [lists[0][left], lists[1][right]];
    expectSame(
      'just the equal entries are skipped',
      cursors.map((each) => (each.done ? undefined : entryAt(each))),
      [a, b],
    );
    if (!a || !b) return;

    const order = Math.sign(cursors[0].compareName(cursors[1]));
    const isSame = a.name === b.name && (a.type === 'tree') === (b.type === 'tree');
    expectSame('only the same name compares equal', order === 0, isSame);
    // No order is defined for a name with a slash in it.
    if (!`${a.name}${b.name}`.includes('/')) {
      expectSame('names are in the order of git', order, latin1(sortKey(a)).compare(latin1(sortKey(b))));
    }
    expectSame(
      'objects compare by type and id',
      cursors[0].namesSameObject(cursors[1]),
      a.type === b.type && a.oid === b.oid,
    );
    cursors[order < 0 ? 0 : 1].next();
    if (order < 0) left++;
    else right++;
  }
}

export const tree = {
  generate(random) {
    const format = random.format();
    const some = (most) =>
      random.list(random.size(most), () =>
        makeEntry(random, { type: random.pick(...TYPES), oid: makeOid(random, format) }),
      );
    const shared = some(random.oneIn(20) ? 200 : 8);
    const [bytes, other] = random.list(2, () => makeTree([...shared, ...some(3)]));
    const damaged = mutate(random, bytes, TREE_WORDS);
    return { format, bytes: damaged, other: random.oneIn(4) ? mutate(random, damaged, TREE_WORDS) : other };
  },
  check({ format, bytes, other }) {
    const idLength = ID_LENGTH[format];
    const [entries, others] = [readTree(bytes, format), readTree(other, format)];
    expectSame(
      'entries are as the reference reads them',
      attempt(() => parseTree(bytes, idLength)),
      entries,
    );
    const found = attempt(() => findInTree(bytes, idLength, 'b'));
    if (!entries || !others) {
      attempt(() => new TreeCursor(bytes, idLength).skipEqualEntries(new TreeCursor(other, idLength)));
      return entries !== undefined;
    }
    const first = entries.find(({ name }) => name === 'b' || name >= 'c');
    expectSame('a name is found where it belongs', found, first?.name === 'b' ? first : undefined);
    checkCursors([bytes, other], [entries, others], idLength);
    return true;
  },
};

function readSignature(line) {
  const [, name, email] = /^([^<]*)<([^>]*)>/.exec(line) ?? [];
  if (name === undefined) return { name: '', email: '', time: 0, zone: '+0000' };
  const [, time = 0, zone = '+0000'] = /^ *(\d{1,12})(?: +([-+]\d{4}))?/.exec(line.split('>').at(-1)) ?? [];
  const length = [...name].findLastIndex((char) => char !== ' ') + 1;
  return { name: name.slice(0, length), email, time: Number(time), zone };
}

export const commit = {
  generate(random) {
    const format = random.format();
    const parents = random.list(random.below(4), () => makeOid(random, format));
    return {
      format,
      bytes: mutate(random, makeCommit(random, makeOid(random, format), parents), HEADER_WORDS),
    };
  },
  check({ format, bytes }) {
    const links = readCommit(bytes, format);
    expectSame(
      'links are as git reads them',
      attempt(() => parseCommitLinks(bytes, format)),
      links,
    );
    const text = bytes.toString('latin1');
    const lines = text.split('\n').slice(1 + (links?.parents.length ?? 0), -1);
    const take = (name) =>
      readSignature(lines[0]?.startsWith(`${name} `) ? lines.shift().slice(name.length + 1) : '');
    const message = text.split('\n\n').slice(1).join('\n\n');
    expectSame(
      'a commit is as the reference reads it',
      attempt(() => parseCommit(bytes, format)),
      links && { ...links, author: take('author'), committer: take('committer'), message },
    );
    expectSame('any text gives a signature', parseSignature(text), readSignature(text));
    return links !== undefined;
  },
};

export const tag = {
  generate(random) {
    const format = random.format();
    const padding = random.oneIn(8) ? '\0'.repeat(random.below(20)) : '';
    const sound = makeTag(random, { type: random.pick(...TYPES) + padding, oid: makeOid(random, format) });
    return { format, bytes: mutate(random, sound, HEADER_WORDS) };
  },
  check({ format, bytes }) {
    const target = readTag(bytes, format);
    expectSame(
      'the target is as git reads it',
      attempt(() => parseTagTarget(bytes, format)),
      target,
    );
    return target !== undefined;
  },
};

const VERSIONS = [
  'https://git-lfs.github.com/spec/v1',
  'https://hawser.github.com/spec/v1',
  'http://git-media.io/v/2',
];

/** Key by key, as git-lfs reads one, but for sizes of over 15 digits. */
function readPointer(bytes) {
  if (bytes.length >= 1024) return undefined;
  const text = bytes.toString().replace(/^\p{White_Space}+|\p{White_Space}+$/gu, '');
  const due = ['version', 'oid', 'size'];
  const values = new Map();
  for (const line of text.split(/\r?\n/).filter(Boolean)) {
    const [key, ...words] = line.split(' ');
    if (due.length === 0 || words.length === 0) return undefined;
    if (key === due[0]) due.shift();
    else if (!/^ext-\d-\w/.test(key)) return undefined;
    values.set(key, words.join(' '));
  }
  const extensions = [...values.keys()].filter((key) => key.startsWith('ext'));
  const isSound =
    VERSIONS.includes(values.get('version')) &&
    ['oid', ...extensions].every((key) => /^sha256:[0-9a-f]{64}$/.test(values.get(key))) &&
    extensions.every((key) => extensions.every((other) => other === key || other[4] !== key[4])) &&
    /^\+?\d+$/.test(values.get('size')) &&
    Number(values.get('size')) < 1e15;
  return isSound ? { oid: values.get('oid').slice(7), size: Number(values.get('size')) } : undefined;
}

export const pointer = {
  generate(random) {
    const hash = () => `sha256:${makeOid(random, 'sha256')}`;
    const lines = [
      `version ${random.pick(...VERSIONS)}`,
      `oid ${hash()}`,
      `size ${random.size(2 ** 40)}`,
      '',
    ];
    for (let count = random.pick(0, 0, 1, 2); count > 0; count--) {
      lines.splice(
        random.pick(1, random.below(4)),
        0,
        `ext-${random.below(3)}-${random.pick('a', 'b.c')} ${hash()}`,
      );
    }
    const sound = latin1(lines.join(random.pick('\n', '\n', '\r\n', '\n\n')));
    return { bytes: mutate(random, sound, ['\r', '\n', '\t', '\xc2\x85', ' '.repeat(800), '+', '-', '0']) };
  },
  check({ bytes }) {
    const object = parsePointer(bytes);
    expectSame('a pointer is as git-lfs reads it', object, readPointer(bytes));
    if (object?.size)
      expectSame('a pointer survives a round trip', parsePointer(encodePointer(object)), object);
    return object !== undefined;
  },
};
