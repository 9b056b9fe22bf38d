import { hash } from 'node:crypto';
import { headerOf, idLength, type ObjectFormat } from '../object-id.js';
import type { ObjectType } from '../objects/type.js';

const MAX_OBJECTS = 1024;
const ROOM = 1024 * 1024;
const PATIENCE_MS = 100;

// The batch's numbers: its state, how many objects it has, and where each begins and the last ends.
const [STATE, COUNT, BOUNDS] = [0, 1, 2];
const [OPEN, WAITING, TAKEN] = [0, 1, 2];
const IDS_START = 4 * (BOUNDS + MAX_OBJECTS + 1);
const OBJECTS_START = IDS_START + MAX_OBJECTS * idLength('sha256');

/** Some objects to hash, in shared memory. One thread fills it, and whichever takes it first does the work. */
export class HashBatch {
  readonly memory: SharedArrayBuffer;
  /** Back to back, once `settle` has returned. */
  readonly ids: Buffer;
  readonly #format: ObjectFormat;
  readonly #numbers: Int32Array;
  readonly #objects: Buffer;

  constructor(format: ObjectFormat, memory = new SharedArrayBuffer(OBJECTS_START + ROOM)) {
    this.memory = memory;
    this.ids = Buffer.from(memory, IDS_START, OBJECTS_START - IDS_START);
    this.#format = format;
    this.#numbers = new Int32Array(memory, 0, IDS_START / 4);
    this.#objects = Buffer.from(memory, OBJECTS_START);
  }

  static takes(size: number): boolean {
    return size > 0 && size < 0.99 * ROOM;
  }

  /** Returns whether there was room. */
  add(type: ObjectType, content: Buffer): boolean {
    const count = this.#number(COUNT);
    const header = headerOf(type, content.length);
    const start = this.#number(BOUNDS + count);
    const end = start + header.length + content.length;
    if (count === MAX_OBJECTS || end > ROOM) return false;
    this.#objects.write(header, start, 'latin1');
    // `fill` is a memcpy, where `copy` goes into shared memory a word or a byte at a time.
    this.#objects.fill(content, start + header.length, end);
    this.#numbers[BOUNDS + count + 1] = end;
    this.#numbers[COUNT] = count + 1;
    return true;
  }

  handOver(): void {
    Atomics.store(this.#numbers, STATE, WAITING);
  }

  hashIfWaiting(): void {
    if (Atomics.compareExchange(this.#numbers, STATE, WAITING, TAKEN) !== WAITING) return;
    const length = idLength(this.#format);
    for (let index = 0; index < this.#number(COUNT); index++) {
      const object = this.#objects.subarray(this.#number(BOUNDS + index), this.#number(BOUNDS + index + 1));
      this.ids.write(hash(this.#format, object, 'binary'), index * length, 'latin1');
    }
    Atomics.store(this.#numbers, STATE, OPEN);
    Atomics.notify(this.#numbers, STATE);
  }

  /** Sees the work done, here if need be, and empties the batch. `checkpoint` can throw to give up waiting. */
  settle(checkpoint: () => void): void {
    this.hashIfWaiting();
    while (Atomics.wait(this.#numbers, STATE, TAKEN, PATIENCE_MS) !== 'not-equal') checkpoint();
    this.#numbers[COUNT] = 0;
  }

  #number(index: number): number {
    return this.#numbers[index] ?? 0;
  }
}
