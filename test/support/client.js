// Shell lines in which `git` is either gitpail or git. `command git` is always the real one.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from './git.js';
import { CLI } from './server-process.js';
import { tempDir } from './suites.js';

const AS_GIT = `git() { "${process.execPath}" "${CLI}" "$@"; }; `;
const NO_HINTS = ['statusHints', 'detachedHead', 'addIgnoredFile', 'addEmbeddedRepo', 'addEmptyPathspec'];

export const FIXED_ENV = {
  TZ: 'Asia/Kolkata',
  GIT_AUTHOR_DATE: '2024-02-03T04:05:06+0100',
  GIT_COMMITTER_DATE: '1706940000 -0330',
  GIT_CONFIG_COUNT: `${NO_HINTS.length}`,
  ...Object.fromEntries(
    NO_HINTS.flatMap((name, index) => [
      [`GIT_CONFIG_KEY_${index}`, `advice.${name}`],
      [`GIT_CONFIG_VALUE_${index}`, 'false'],
    ]),
  ),
};

/** All that git can tell of a repository and its work tree. */
const STATE = `
  command git fsck --no-progress --no-dangling 2>&1 | grep -v ^notice
  command git for-each-ref; cat .git/HEAD .git/config; command git ls-files -s
  GIT_OPTIONAL_LOCKS=0 command git status --porcelain --ignored
  find . -name .git -prune -o -printf '%M %p %l\\n' | sort
  find . -name .git -prune -o -type f -exec cksum {} + | sort
  find .git -name '*.lock' -o -name 'tmp_*'`;

/** Someone with a home, and an empty folder `cwd` within it. */
export function person({ env: more, usesGit = false } = {}) {
  const home = tempDir();
  const cwd = join(home, 'work');
  mkdirSync(cwd);
  const env = {
    ...FIXED_ENV,
    HOME: home,
    XDG_CONFIG_HOME: '',
    GIT_CONFIG_GLOBAL: `${home}/.gitconfig`,
    ...more,
  };
  const sh = (line, options) =>
    run('bash', ['-c', (usesGit ? '' : AS_GIT) + line], {
      cwd,
      ...options,
      env: { ...env, ...options?.env },
    });
  return {
    home,
    cwd,
    env,
    sh,
    /** The output of lines that must all succeed. */
    async must(lines) {
      const { code, stdout, stderr } = await sh(`set -e\n${lines}`);
      if (code !== 0) throw new Error(`${lines}\nexited with ${code}:\n${stdout}\n${stderr}`);
      return stdout;
    },
    /** Expects the exit code, and on standard error one line that matches. */
    async fails(line, code, pattern) {
      const { stderr, ...result } = await sh(line);
      const lines = stderr.split('\n').filter((each) => each && !each.startsWith('Cloning into'));
      expect({ line, code: result.code, lines }).toEqual({
        line,
        code,
        lines: [expect.stringMatching(pattern)],
      });
    },
  };
}

/** One with gitpail and one with git. `envOf` gives each its variables, whose values do not count in outputs. */
export async function twins(envOf = () => ({})) {
  const sides = await Promise.all(
    [false, true].map(async (usesGit) => {
      const env = await envOf();
      const side = person({ env, usesGit });
      const plain = (text) =>
        Object.entries({ ...env, HOME: side.home }).reduce(
          (rest, [name, value]) => rest.replaceAll(value, `$${name}`),
          text,
        );
      return { ...side, plain };
    }),
  );

  /** A failure may be put in other words. So may a success, if the line ends in `# words`. */
  async function step(line) {
    const [ours, theirs] = await Promise.all(
      sides.map(async ({ sh, plain }) => {
        const { code, bytes, stderr } = await sh(line);
        const said = plain(stderr).replace(/^(hint|remote): .*\n/gm, '');
        const isComparable = (code === 0 || /^(To|From) /.test(said)) && !line.endsWith('# words');
        return {
          line,
          code,
          out: plain(bytes.toString('latin1')),
          ...(isComparable && { said }),
          raw: stderr,
        };
      }),
    );
    expect(ours.raw).not.toMatch(/^ +at /m);
    expect.soft({ ...ours, raw: '' }, ours.raw).toEqual({ ...theirs, raw: '' });
  }

  return {
    step,
    sides,
    /** Runs each line on both sides, and at last compares the repositories. */
    async script(lines) {
      for (const line of lines.split('\n').map((each) => each.trim())) if (line) await step(line);
      await step(STATE);
    },
  };
}
