import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { parseCommitLinks } from '../../src/git/objects/commit.js';
import { parseTagTarget } from '../../src/git/objects/tag.js';
import { parseTree, TreeCursor } from '../../src/git/objects/tree.js';
import { git, mustRun, run } from '../support/git.js';
import { blob, commit, snapshot, tag, tree } from '../support/packs.js';
import { describeWith, tempDir } from '../support/suites.js';

/** Deletes, replaces or cuts at a random place, or leaves the bytes alone. */
function damaged(original) {
  const edit = fc.tuple(
    fc.nat(original.length + 20),
    fc.nat(2),
    fc.constantFrom('', ' ', '\0', '\n', '7', 'g'),
    fc.nat(5),
  );
  return edit.map(([at, removed, inserted, cut]) => {
    const rest = cut === 0 ? [] : [Buffer.from(inserted), original.subarray(at + removed)];
    return Buffer.concat([original.subarray(0, at), ...rest]);
  });
}

function orNothing(parse) {
  try {
    return parse();
  } catch (error) {
    expect(error.code).toBe('bad-object');
    return undefined;
  }
}

describeWith('git')('parsing objects', () => {
  let cwd = '';
  const first = snapshot('one');
  const second = snapshot('two', first);
  const store = async (type, input) =>
    (await mustRun('git', ['hash-object', '-w', '--literally', '--stdin', '-t', type], { cwd, input }))
      .stdout;

  beforeAll(async () => {
    cwd = tempDir();
    await git(cwd, 'init', '--bare');
    for (const { type, bytes } of [...first.objects, ...second.objects]) await store(type, bytes);
  });

  test('a tree is read as git ls-tree reads it, or refused as git refuses it', async () => {
    const file = blob('x');
    const sample = tree(
      [100644, 'a', file],
      [40000, 'b c', file],
      [120000, 'd', file],
      [160000, 'e', file],
      [100664, 'f', file],
    );
    await fc.assert(
      fc.asyncProperty(damaged(sample.bytes), async (bytes) => {
        const theirs = await run('git', ['ls-tree', '-z', await store('tree', bytes)], { cwd });
        const ours = orNothing(() => {
          let listing = '';
          for (const entry = new TreeCursor(bytes, 20); !entry.done; entry.next()) {
            const name = bytes.toString('latin1', entry.nameStart, entry.nameEnd);
            listing += `${entry.type ?? 'commit'} ${bytes.toString('hex', entry.idStart, entry.end)}\t${name}\0`;
          }
          return listing;
        });
        const withoutModes = theirs.bytes.toString('latin1').replace(/(^|\0)\d{6} /g, '$1');
        expect(ours).toBe(theirs.code === 0 ? withoutModes : undefined);
      }),
      { numRuns: 300 },
    );
  });

  test('a commit that git can parse has the tree and parents that git finds', async () => {
    await fc.assert(
      fc.asyncProperty(damaged(commit(first.root, first, second).bytes), async (bytes) => {
        const oid = await store('commit', bytes);
        const theirs = await run(
          'git',
          ['rev-list', '--no-walk', '--no-commit-header', '--format=%T %P', oid],
          { cwd },
        );
        const ours = orNothing(() => parseCommitLinks(bytes, 'sha1'));
        // Git also fails on a parent that is well formed but absent.
        fc.pre(
          theirs.code === 0 || !ours?.parents.some((parent) => ![first.oid, second.oid].includes(parent)),
        );
        expect(ours && [ours.tree, ...ours.parents].join(' ')).toBe(
          theirs.code === 0 ? theirs.stdout : undefined,
        );
      }),
      { numRuns: 300 },
    );
  });

  const treeLine = `tree ${first.root.oid}\n`;
  const links = `${treeLine}parent ${first.oid}\n`;
  const tagOf = (type, name) => `object ${first.oid}\ntype ${type}\ntag ${name}\n`;

  test.each([
    ['commit', 'nothing after its tree', treeLine, undefined],
    ['commit', 'nothing after its parent', links, undefined],
    ['commit', 'one byte after its parent', `${links}x`, { parents: [first.oid] }],
    ['commit', 'a last line too short to be a parent', `${treeLine}parent 12\n`, { parents: [] }],
    ['commit', 'a parent line that never ends', `${treeLine}parent ${first.oid}x`, undefined],
    ['tag', '63 bytes', tagOf('tree', ''), undefined],
    ['tag', '64 bytes', tagOf('tree', 'v'), { type: 'tree' }],
    ['tag', 'a type padded to 19 bytes', tagOf('tree'.padEnd(19, '\0'), 'v'), { type: 'tree' }],
    ['tag', 'a type padded to 20 bytes', tagOf('tree'.padEnd(20, '\0'), 'v'), undefined],
  ])('a %s with %s gets the verdict of git', async (type, _, text, expected) => {
    const input = Buffer.from(text);
    const theirs = await run('git', ['hash-object', '--stdin', '-t', type], { cwd, input });
    // Later versions of git go on to apply fsck's rules.
    if (!theirs.stderr.includes('fsck')) expect(theirs.code === 0).toBe(expected !== undefined);
    const ours = orNothing(() => (type === 'tag' ? parseTagTarget : parseCommitLinks)(input, 'sha1'));
    expect(ours).toEqual(expected && expect.objectContaining(expected));
  });

  test('a tag that git can peel has the target that git finds', async () => {
    await fc.assert(
      fc.asyncProperty(damaged(tag(first.tip).bytes), async (bytes) => {
        const theirs = await run('git', ['rev-parse', '--verify', `${await store('tag', bytes)}^{}`], {
          cwd,
        });
        const ours = orNothing(() => parseTagTarget(bytes, 'sha1'));
        fc.pre(!ours || ours.oid === first.oid);
        expect(ours?.oid).toBe(theirs.code === 0 ? theirs.stdout : undefined);
      }),
      { numRuns: 200 },
    );
  });
});

test('a mode with too many digits keeps the bits that git looks at', () => {
  const { bytes } = tree(['37777700644', 'a', blob('x')]);
  expect(parseTree(bytes, 20)).toMatchObject([{ mode: 0o100644, type: 'blob' }]);
});
