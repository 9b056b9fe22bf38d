import type { Progress } from '../client/context.js';
import { showBytes } from '../units.js';

const BAR_WIDTH = 24;
/** A log gets a line now and then. A terminal has its last line drawn again. */
const EVERY_MS = { log: 10_000, terminal: 100 };

/** Shows progress on standard error. `end` finishes the last step's line. */
export function showProgress({ stderr } = process): { progress: Progress; end(): void } {
  let end = () => {};
  const progress: Progress = (step, total) => {
    end();
    let [done, shownAt] = [0, performance.now()];
    const draw = () => {
      const filled = total && Math.round(BAR_WIDTH * Math.min(1, done / total));
      const bar = stderr.isTTY && filled !== undefined ? ` [${'#'.repeat(filled).padEnd(BAR_WIDTH)}]` : '';
      const amount = done > 0 ? `${bar} ${showBytes(done)}${total ? ` of ${showBytes(total)}` : ''}` : '';
      stderr.write(stderr.isTTY ? `\r${step}...${amount}\x1b[K` : `${step}...${amount}\n`);
      shownAt = performance.now();
    };
    draw();
    end = () => {
      if (done > 0) draw();
      if (stderr.isTTY) stderr.write('\n');
      end = () => {};
    };
    return (bytes) => {
      done += bytes;
      if (performance.now() - shownAt > EVERY_MS[stderr.isTTY ? 'terminal' : 'log']) draw();
    };
  };
  return { progress, end: () => end() };
}
