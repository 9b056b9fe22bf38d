// Progress on standard error.
import type { Progress } from '../client/context.js';
import { showBytes } from '../units.js';

const BAR_WIDTH = 24;
/** A log gets a line now and then. A terminal has its last line drawn again. */
const EVERY_MS = { log: 10_000, terminal: 100 };
const WORTH_SHOWING_MS = 500;

export interface ProgressDisplay {
  readonly progress: Progress;
  /** Finishes the last step's line. */
  end(): void;
}

/** Each step leaves a line. */
export function showProgress({ stderr } = process): ProgressDisplay {
  let end = () => {};
  const progress: Progress = (step, total, unit) => {
    end();
    let [done, shownAt] = [0, performance.now()];
    const draw = () => {
      const line = lineFor(step, done, total, unit, stderr.isTTY);
      stderr.write(stderr.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
      shownAt = performance.now();
    };
    draw();
    end = () => {
      if (done > 0) draw();
      if (stderr.isTTY) stderr.write('\n');
      end = () => {};
    };
    return (amount) => {
      done += amount;
      if (performance.now() - shownAt > EVERY_MS[stderr.isTTY ? 'terminal' : 'log']) draw();
    };
  };
  return { progress, end: () => end() };
}

/** One line, on a terminal only, and only once the work has taken a while. It is wiped at the end. */
export function showPassingProgress(isQuiet: () => boolean, { stderr } = process): ProgressDisplay {
  let [nextAt, isDrawn] = [performance.now() + WORTH_SHOWING_MS, false];
  const progress: Progress = (step, total, unit) => {
    let done = 0;
    function draw(): void {
      if (!stderr.isTTY || isQuiet()) return;
      // A line that wraps could not be drawn over.
      const room = (stderr.columns || 80) - 1;
      const spare = room - lineFor('', done, total, unit, true).length;
      stderr.write(
        `\r${lineFor(step.slice(0, Math.max(10, spare)), done, total, unit, true).slice(0, room)}\x1b[K`,
      );
      [nextAt, isDrawn] = [performance.now() + EVERY_MS.terminal, true];
    }
    if (isDrawn) draw();
    return (amount) => {
      done += amount;
      if (performance.now() > nextAt) draw();
    };
  };
  function end(): void {
    if (isDrawn) stderr.write('\r\x1b[K');
    isDrawn = false;
  }
  return { progress, end };
}

function lineFor(
  step: string,
  done: number,
  total: number | undefined,
  unit: Parameters<Progress>[2],
  hasBar: boolean,
): string {
  const show = unit === 'files' ? String : showBytes;
  const filled = total && Math.round(BAR_WIDTH * Math.min(1, done / total));
  const bar = hasBar && filled !== undefined ? ` [${'#'.repeat(Math.max(0, filled)).padEnd(BAR_WIDTH)}]` : '';
  return `${step}...${done > 0 ? `${bar} ${show(done)}${total ? ` of ${show(total)}` : ''}` : ''}`;
}
