import { test } from 'vitest';
import { twins } from '../support/client.js';
import { seededRandom } from '../support/history.js';
import { describeWith } from '../support/suites.js';

const [FIRST, COUNT] = [Number(process.env.TEST_SEED ?? 1), Number(process.env.TEST_TREES ?? 4)];
const NAMES = ['a', 'a.b', 'a-', 'a0', 'B', 'x.log', 'x.txt', "'s p'", "$'\\xc3\\xa9'", "$'\\xff'"];
const RULES = {
  '.gitignore': ['*.log', '!x.log', 'a/', '/B', 'a*/x.*', '**/a0'],
  '.gitattributes': ['*.txt text', '*.log -text', 'B text=auto', 'a0 -diff'],
};

/** Edits of a work tree, and commands, as shell lines. */
function* stepsOf(random) {
  const pick = (list) => list[random(list.length)];
  const path = () => Array.from({ length: 1 + random(3) }, () => pick(NAMES));
  /** Takes away whatever is in the way. */
  const at = (parts, make) => {
    const folders = parts.slice(0, -1).map((_, end) => parts.slice(0, end + 1).join('/'));
    const room = folders.map(
      (each) => `[ -d ${each} -a ! -L ${each} ] || { rm -f ${each}; mkdir ${each}; }; `,
    );
    return `${room.join('')}rm -rf ${parts.join('/')}; ${make(parts.join('/'))}`;
  };
  const anyFile = (edit) =>
    `find . -name .git -prune -o -type f ! -name '.git*' -print | sort | sed -n ${1 + random(8)}p | while read -r f; do ${edit}; done`;
  const edits = [
    () =>
      at(
        path(),
        (name) =>
          `seq ${random(5)} ${random(60)} | sed 's/$/ ${random(1000)}${pick(['', '', '\\r'])}/' > ${name}`,
      ),
    () => at(path(), (name) => `seq ${random(9)} 3 ${100 + random(200)} > ${name}`),
    () => at(path(), (name) => `printf '\\0%s' ${random(1000)} > ${name}`),
    () => at(path(), (name) => `ln -s target${random(3)} ${name}`),
    () => anyFile(`sed -i '${1 + random(20)}d; ${1 + random(20)}s/^/new ${random(1000)} /' "$f"`),
    () => anyFile(`chmod ${pick(['+x', '-x'])} "$f"`),
    () => anyFile(`mv "$f" moved${random(1000)}`),
    () => anyFile('rm "$f"'),
  ];

  yield `git init -q -b main; git config core.safecrlf false; git config index.version ${pick([2, 4])}`;
  for (const [file, lines] of Object.entries(RULES))
    yield `printf '%s\\n' '${pick(lines)}' '${pick(lines)}' '${pick(lines)}' > ${file}`;
  for (let round = 0; round < 4; round++) {
    yield Array.from({ length: 12 }, () => pick(edits)()).join('\n');
    yield `git status --porcelain ${pick(['', '-uall'])}; git diff`;
    yield `git add ${pick(['-u', '.', "'*.txt'", pick(NAMES)])} 2>/dev/null; git ls-files -s; git status -s`;
    yield `git add -A; git diff --cached; git commit -m ${round}; git branch b${round}`;
  }
  // Git would overwrite an ignored file, where gitpail stops.
  yield 'command git clean -qfdX';
  for (let round = 0; round < 3; round++) yield `git switch -q b${random(4)}; git status -s; git ls-files -s`;
}

describeWith('git')('on random work trees', () => {
  test.each(Array.from({ length: COUNT }, (_, index) => FIRST + index))(
    'gitpail does as git does, from seed %i',
    async (seed) => {
      const { step, script } = await twins();
      for (const line of stepsOf(seededRandom(seed))) await step(line);
      await script('git log --stat');
    },
  );
});
