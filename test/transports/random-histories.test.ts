import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { git } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { describeWith, tempDir } from '../support/suites.js';
import { launchEveryTransport, WAYS } from '../support/transports.js';

const COMMITS = 60;

const limit = fc.oneof(
  fc.integer({ min: 1, max: 25 }).map((depth) => `--depth=${depth}`),
  fc.nat(COMMITS).map((commit) => `--shallow-since=${1_600_000_000 + commit * 600}`),
  fc.constantFrom('--shallow-exclude=old'),
);
const fetch = fc.oneof(
  limit,
  fc.integer({ min: 1, max: 6 }).map((more) => `--deepen=${more}`),
  fc.constantFrom('--unshallow', '--tags'),
);
const scenario = fc.record({
  seed: fc.nat(),
  way: fc.constantFrom(...WAYS),
  first: fc.option(limit, { nil: '--tags', freq: 4 }),
  filter: fc.constantFrom([], [], ['--filter=blob:none'], ['--filter=tree:0']),
  steps: fc.array(fetch, { minLength: 1, maxLength: 3 }),
});

describeWith('git', 'ssh')('on random histories, with merges, skewed dates and tags', () => {
  test('any run of shallow and partial fetches ends as it does with C git', async () => {
    const { node, twins, playBoth } = await launchEveryTransport();
    onTestFinished(() => node.stop());
    await fc.assert(
      fc.asyncProperty(scenario, async ({ seed, way, first, filter, steps }) => {
        // For these two, C git asks rev-list what is reachable, and a large skew makes that answer wrongly.
        const skew = [first, ...steps].some((step) => /deepen|exclude/.test(step)) ? 700 : 9000;
        const history = await generateHistory(tempDir(), { commits: COMMITS, files: 8, seed, skew });
        await git(history, 'tag', 'old', 'main~15');
        const [ours, theirs] = await playBoth(await twins(), way, async ({ url, git, attempt, look }) => {
          // The client begins while the history is shorter, so that later fetches bring new commits too.
          await git('-C', history, 'push', url, 'main~6:refs/heads/main', 'old');
          await git('init', '--bare');
          await git('remote', 'add', 'origin', url);
          await attempt('fetch', ...filter, first, 'origin');
          await look();
          await git('-C', history, 'push', '--mirror', url);
          for (const step of steps) {
            await attempt('fetch', step, 'origin');
            await look();
          }
        });
        expect(ours).toEqual(theirs);
      }),
      { numRuns: Number(process.env.TEST_RUNS ?? 25), endOnFailure: true },
    );
  }, 900_000);
});
