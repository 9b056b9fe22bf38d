import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { ObjectTable } from '../graph/object-table.js';
import type { Row } from '../graph/row.js';
import type { Content } from '../io/content.js';
import { hashObject, type ObjectFormat } from '../object-id.js';
import type { ObjectType } from '../objects/type.js';
import { HashBatch } from './hash-batch.js';

/** Less than this is hashed sooner than a thread starts. */
const SHARE_FROM = 16 * 1024 * 1024;
const BATCHES = 4;

export interface HashThreadData {
  readonly format: ObjectFormat;
  readonly memories: readonly SharedArrayBuffer[];
  /** How many batches have been, or -1 once there will be no more. */
  readonly handedOver: Int32Array;
}

interface Slot {
  readonly batch: HashBatch;
  readonly rows: Row[];
}

/**
 * Gives rows their ids. Hashing is a third of indexing, so for a large pack a second thread helps. Nothing waits for
 * that thread to start or to get a core: a batch that it has not taken when its turn comes is hashed here.
 */
export class Namer {
  readonly #table: ObjectTable;
  readonly #checkpoint: () => void;
  /** The first is being filled, and the rest follow from the oldest. */
  readonly #slots: Slot[] = [];
  readonly #sharesFrom: number;
  #handedOver: Int32Array | undefined;
  #hashedAlone = 0;

  constructor(table: ObjectTable, checkpoint: () => void, mayShare: boolean) {
    this.#sharesFrom = mayShare && availableParallelism() > 1 ? SHARE_FROM : Infinity;
    this.#table = table;
    this.#checkpoint = checkpoint;
  }

  /** The row has its type at once, and its id after `finish` at the latest. */
  name(row: Row, type: ObjectType, content: Content): void {
    const table = this.#table;
    const [slot] = this.#slots;
    if (!slot || !Buffer.isBuffer(content) || !HashBatch.takes(content.length)) {
      table.identify(row, type, content.length, hashObject(table.format, type, content));
      this.#hashedAlone += content.length;
      if (!slot && this.#hashedAlone > this.#sharesFrom) this.#startThread();
    } else if (slot.batch.add(type, content)) {
      table.describe(row, type, content.length);
      slot.rows.push(row);
    } else {
      this.#turn();
      this.name(row, type, content);
    }
  }

  finish(): void {
    for (let turns = 0; turns < this.#slots.length; turns++) this.#turn();
  }

  /** Lets the thread end. */
  close(): void {
    if (!this.#handedOver) return;
    Atomics.store(this.#handedOver, 0, -1);
    Atomics.notify(this.#handedOver, 0);
  }

  /** Hands the open batch over, and empties the oldest. */
  #turn(): void {
    const [full, oldest] = [this.#slots.shift(), this.#slots[0]];
    if (!full || !oldest || !this.#handedOver) return;
    this.#slots.push(full);
    full.batch.handOver();
    Atomics.add(this.#handedOver, 0, 1);
    Atomics.notify(this.#handedOver, 0);

    const table = this.#table;
    oldest.batch.settle(this.#checkpoint);
    oldest.rows.splice(0).forEach((row, index) => {
      table.identify(row, table.type(row), table.size(row), oldest.batch.ids, index * table.idLength);
    });
  }

  #startThread(): void {
    const { format } = this.#table;
    while (this.#slots.length < BATCHES) this.#slots.push({ batch: new HashBatch(format), rows: [] });
    this.#handedOver = new Int32Array(new SharedArrayBuffer(4));
    const memories = this.#slots.map(({ batch }) => batch.memory);
    const thread = new Worker(createRequire(import.meta.url).resolve('#hash-thread'), {
      workerData: { format, memories, handedOver: this.#handedOver } satisfies HashThreadData,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 3 },
    });
    // If it cannot start, the work is only slower.
    thread.on('error', () => {});
  }
}
