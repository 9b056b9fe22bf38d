// The second thread of a Namer. It hashes the batches in turn, and ends when told to.
import { workerData } from 'node:worker_threads';
import { HashBatch } from './hash-batch.js';
import type { HashThreadData } from './namer.js';

const { format, memories, handedOver }: HashThreadData = workerData;
const batches = memories.map((memory) => new HashBatch(format, memory));

for (let next = 0; Atomics.load(handedOver, 0) >= 0; ) {
  if (Atomics.wait(handedOver, 0, next) === 'not-equal') batches[next++ % batches.length]?.hashIfWaiting();
}
