// Makes up histories. The same options always give the same objects.
import { git, mustRun } from './git.js';

/** Whole numbers below a bound, from the mulberry32 generator. */
export function seededRandom(seed) {
  let state = seed;
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * bound);
  };
}

/**
 * Creates a bare repository with `main` and some topic branches: edits, merges, reverts, moved folders,
 * skewed dates and both kinds of tag. A commit adds about six objects.
 */
export async function generateHistory(
  path,
  { commits, seed = 1, files = 400, format = 'sha1', skew = 9000 },
) {
  const random = seededRandom(seed);
  const word = () => random(5000).toString(36).repeat(2);
  const line = () => Array.from({ length: 3 + random(8) }, word).join(' ');
  const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
  const contents = new Map();
  const tips = new Map();
  const stream = [];

  function edit(file) {
    const before = contents.get(file) ?? { lines: Array.from({ length: 20 + random(200) }, line) };
    const reverted = random(10) === 0 && before.previous;
    const lines = reverted || before.lines.toSpliced(random(before.lines.length), random(3), line(), line());
    contents.set(file, { lines, previous: before.lines });
    const name = file === 0 ? 'lib/index.txt' : `src/part${file % 7}/group${file % 23}/file${file}.txt`;
    return `M ${file % 31 === 1 ? 100755 : 100644} inline ${name}\n${data(lines.join('\n'))}`;
  }

  for (let mark = 1; mark <= commits; mark++) {
    const branch = mark === 1 || random(3) > 0 ? 'main' : `topic/${random(3)}`;
    const parent = tips.get(branch) ?? tips.get('main');
    const merged = random(6) === 0 && [...tips.values()][random(tips.size)];
    const who = `Test <test@example.com> ${1_600_000_000 + mark * 600 - (random(20) === 0 ? skew : 0)} +0000`;
    stream.push(`commit refs/heads/${branch}\nmark :${mark}\ncommitter ${who}\n${data(line())}`);
    if (parent) stream.push(`from :${parent}\n`);
    if (merged && merged !== parent) stream.push(`merge :${merged}\n`);
    stream.push(edit(mark === 1 ? 0 : random(files)));
    if (random(3) === 0) stream.push(edit(random(files)));
    if (random(40) === 0) stream.push(`C lib copy${random(3)}\n`);
    if (random(40) === 0) stream.push(`D src/part${random(7)}/group${random(23)}\n`);
    tips.set(branch, mark);

    const tagKind = random(Math.max(8, commits / 20));
    if (tagKind === 0) stream.push(`tag v${mark}\nfrom :${mark}\ntagger ${who}\n${data(line())}`);
    if (tagKind === 1) stream.push(`reset refs/tags/light${mark}\nfrom :${mark}\n\n`);
  }

  await git('.', 'init', '--quiet', '--bare', '--initial-branch=main', `--object-format=${format}`, path);
  await mustRun('git', ['fast-import', '--quiet'], {
    cwd: path,
    input: Buffer.concat(stream.map((text) => Buffer.from(text))),
  });
  await git(path, 'repack', '-adfq');
  return path;
}
