// Indexes one large pack, so that the caller's thread can show progress and hear an interrupt.
import { parentPort, workerData } from 'node:worker_threads';
import { type ErrorCode, GitpailError } from '../../errors.js';
import { type Incoming, type Indexed, indexIncoming } from './incoming.js';

export type IndexReply = Indexed | { readonly code: ErrorCode; readonly message: string };

const stopFlag: Int32Array = workerData;

function checkpoint(): void {
  if (Atomics.load(stopFlag, 0) === 1) throw new GitpailError('conflict', 'indexing was stopped');
}

function answer(incoming: Incoming): IndexReply {
  try {
    return indexIncoming(incoming, checkpoint);
  } catch (error) {
    if (error instanceof GitpailError) return { code: error.code, message: error.message };
    throw error;
  }
}

parentPort?.once('message', (incoming: Incoming | null) => {
  if (incoming) parentPort?.postMessage(answer(incoming));
});
