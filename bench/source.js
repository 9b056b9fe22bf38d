// The history that a benchmark works on, and small pushes on top of it.
import { join, resolve } from 'node:path';
import { git, mustRun } from '../test/support/git.js';
import { generateHistory, seededRandom } from '../test/support/history.js';
import { gitPack } from '../test/support/packs.js';
import { atOnce } from './at-once.js';

const EDITED_FILES = 50;

/** A bare copy of `repo`, or with none, a generated history of so many commits. */
export async function openSource(folder, repo, commits) {
  const path = join(folder, 'source.git');
  // npm runs scripts in the package's folder, and says in INIT_CWD where it was called from.
  if (repo)
    await git('.', 'clone', '-q', '--bare', '--no-local', resolve(process.env.INIT_CWD ?? '.', repo), path);
  else await generateHistory(path, { commits });
  const [, objects] = /in-pack: (\d+)/.exec(await git(path, 'count-objects', '-v'));
  const random = seededRandom(1);
  const revParse = async (...names) => (await git(path, 'rev-parse', ...names)).split('\n');

  async function filesToEdit(commit) {
    const listed = (await git(path, 'ls-tree', '-rl', commit)).matchAll(/^100644 blob (\w+) +(\d+)\t(.*)$/gm);
    const usual = [...listed].filter(([, , size]) => size > 1000 && size < 50_000);
    const files = new Map();
    for (let count = 0; count < EDITED_FILES; count++) {
      const [, oid, , name] = usual[random(usual.length)];
      files.set(
        name,
        (await mustRun('git', ['cat-file', 'blob', oid], { cwd: path })).bytes.toString('latin1'),
      );
    }
    return files;
  }

  return {
    path,
    title: `${repo ?? 'A generated history'}, ${objects} objects`,
    head: await git(path, 'symbolic-ref', 'HEAD'),
    behind: async (count) => (await revParse(`HEAD~${count}`))[0],
    tips: async () => [...new Set(await revParse('--branches', '--tags'))],
    pushAll: (remote) => git(path, 'push', '--quiet', remote, 'refs/heads/*', 'refs/tags/*'),

    /**
     * For each ref, the pushes of a line of commits that each add a line to a file, with the very packs that
     * `git push` would send. The lines begin at HEAD, and only HEAD's own is kept here.
     */
    async smallPushes(refs, count) {
      const [start] = await revParse('HEAD');
      const original = await filesToEdit(start);
      const data = (text) => `data ${text.length}\n${text}\n`;
      const stream = [];
      for (const ref of refs) {
        const files = new Map(original);
        stream.push(`reset refs/bench/work\nfrom ${start}\n`);
        for (let index = 0; index < count; index++) {
          const name = [...files.keys()][random(files.size)];
          files.set(name, `${files.get(name)}Line ${random(2 ** 30)} of ${ref}\n`);
          stream.push(
            `commit refs/bench/work\nmark :1\ncommitter Test <test@example.com> now\n${data(name)}`,
          );
          stream.push(`M 100644 inline ${name}\n${data(files.get(name))}get-mark :1\n`);
        }
      }
      const input = Buffer.from(stream.join(''), 'latin1');
      const flags = ['--quiet', '--force', '--date-format=now', '--depth=0'];
      const commits = (await mustRun('git', ['fast-import', ...flags], { cwd: path, input })).stdout.split(
        '\n',
      );
      await git(path, 'update-ref', '-d', 'refs/bench/work');
      if (refs.includes(this.head))
        await git(path, 'update-ref', 'HEAD', commits[(refs.indexOf(this.head) + 1) * count - 1]);

      return Promise.all(
        refs.map((ref, writer) =>
          atOnce(1, commits.slice(writer * count, (writer + 1) * count), async (to, index) => {
            const parent = index > 0 ? commits[writer * count + index - 1] : start;
            const pack = await thinPack(path, parent, to);
            return { ref, from: index > 0 || ref === this.head ? parent : undefined, to, pack };
          }),
        ),
      );
    },
  };
}

export const thinPack = (path, from, to) =>
  gitPack(path, from ? [to, `^${from}`] : [to], '--thin', '--delta-base-offset');
