// Loads the workers' entry as Piscina does, and ends each thread somewhere in the second half of that.
const { isMainThread, Worker, workerData } = require('node:worker_threads');

const ROUNDS = 50;
const [LOADING, LOADED] = [1, 2];

async function endWorkers() {
  let loadMs = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const stage = new Int32Array(new SharedArrayBuffer(4));
    const worker = new Worker(__filename, { workerData: stage });
    Atomics.wait(stage, 0, 0, 10_000);
    const began = performance.now();
    const measuring = round % 50 === 0;
    Atomics.wait(stage, 0, LOADING, measuring ? 10_000 : (loadMs * (50 + (round % 50))) / 100);
    if (measuring) loadMs = performance.now() - began;
    await worker.terminate();
  }
  console.log('survived');
}

function reach(stage) {
  Atomics.store(workerData, 0, stage);
  Atomics.notify(workerData, 0);
}

if (isMainThread) {
  void endWorkers();
} else {
  reach(LOADING);
  void Promise.resolve(require('#worker')).then(() => reach(LOADED));
}
