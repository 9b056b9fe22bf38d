// Inputs are checked in a child process, so that a hang or a crash in native code is a finding like any other.
import { fork } from 'node:child_process';

const HANG_MS = 10_000;

export class Sandbox {
  #scratch;
  #child;

  constructor(scratch) {
    this.#scratch = scratch;
  }

  /** Gives `{accepted}`, a count, or `{finding: {kind, detail}}` for the first input that fails. */
  async check(target, inputs) {
    this.#child ??= fork(new URL('./child.js', import.meta.url), [this.#scratch], {
      serialization: 'advanced',
      execArgv: ['--max-old-space-size=512'],
    });
    const child = this.#child;
    let timer;
    const result = await new Promise((resolve) => {
      const fail = (kind, detail) => resolve({ finding: { kind, detail }, isFatal: true });
      timer = setTimeout(fail, HANG_MS, 'hang', `no answer in ${HANG_MS} ms`);
      child.once('exit', (code, signal) => fail('crash', `the process ended with ${signal ?? code}`));
      child.once('message', resolve);
      child.send({ target, inputs }, () => {});
    });
    clearTimeout(timer);
    child.removeAllListeners('exit').removeAllListeners('message');
    if (result.isFatal) this.close();
    return result;
  }

  /** The next check starts another process. */
  close() {
    this.#child?.kill('SIGKILL');
    this.#child = undefined;
  }
}
