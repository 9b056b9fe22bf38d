import { BLOCK_SIZE, newSums, type Sums, takeSums } from '../../git/io/blocks.js';
import { chunksOf } from '../../git/io/content.js';
import { FileContent } from '../../git/io/file-content.js';
import type { FileSink } from '../../git/io/file-sink.js';
import type { PackOutput } from '../../git/pack/write.js';
import { NEW_BYTES, RangeList } from '../ranges.js';
import type { Workspace } from './workspace.js';

/** Copying this much costs a worker about as much as finding it would cost each request. */
const SHORT_RANGE = 4 * BLOCK_SIZE;
/** Beyond this, entries that lie close together are left for each request to pick out, so that the first can begin. */
const ENOUGH_COPIED = 16 * 1024 * 1024;

export interface Layout {
  /** The whole pack but for its checksum. */
  readonly ranges: Float64Array;
  /** The numbers of the packs that the ranges are in. */
  readonly packs: ReadonlySet<number>;
  readonly newLength: number;
  readonly newSums: Sums;
}

/** Lays a pack out as ranges of stored packs, and a file of new bytes, into which scattered entries are gathered too. */
export class PlanOutput implements PackOutput {
  readonly #workspace: Workspace;
  readonly #newBytes: FileSink;
  readonly #isScattered: boolean;
  readonly #ranges = new RangeList();
  readonly #packs = new Set<number>();
  /** The range that may yet grow. */
  readonly #open = { pack: NEW_BYTES, start: 0, end: 0 };

  constructor(workspace: Workspace, newBytes: FileSink, isScattered: boolean) {
    this.#workspace = workspace;
    this.#newBytes = newBytes;
    this.#isScattered = isScattered;
  }

  copy(pack: number, start: number, end: number): void {
    const open = this.#open;
    if (open.pack !== pack || open.end !== start) {
      this.#closeRange();
      open.pack = pack;
      open.start = start;
    }
    open.end = end;
  }

  write(bytes: Buffer): void {
    this.#closeRange();
    this.#ranges.add(NEW_BYTES, this.#newBytes.length, this.#newBytes.length + bytes.length);
    this.#newBytes.append(bytes);
  }

  /** `path` is that of the new bytes. */
  finish(path: string): Layout {
    this.#closeRange();
    this.#newBytes.flush();
    const file = FileContent.open(path);
    const layout = {
      ranges: this.#ranges.finish(),
      packs: this.#packs,
      newLength: file.length,
      newSums: newSums(file.length),
    };
    try {
      let start = 0;
      for (const chunk of chunksOf(file)) {
        takeSums(layout.newSums, start, chunk);
        start += chunk.length;
      }
    } finally {
      file.close();
    }
    return layout;
  }

  #closeRange(): void {
    const { pack, start, end } = this.#open;
    this.#open.pack = NEW_BYTES;
    if (pack === NEW_BYTES) return;
    const isWorthCopying =
      end - start < SHORT_RANGE && (this.#isScattered || this.#newBytes.length < ENOUGH_COPIED);
    if (isWorthCopying && this.#workspace.isAtHand(pack)) {
      this.#ranges.add(NEW_BYTES, this.#newBytes.length, this.#newBytes.length + end - start);
      this.#newBytes.append(this.#workspace.reader.openPack(pack), start, end);
    } else {
      this.#ranges.add(pack, start, end);
      this.#packs.add(pack);
    }
  }
}
