// The lines of a fetch that are the same in every version of the protocol.
import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import { type ObjectFilter, parseFilter } from '../git/filter.js';
import type { Oid } from '../git/object-id.js';
import { pktLine } from '../git/pkt-line.js';
import { askOnce, type Reading } from '../repo/fetch.js';
import type { BoundaryChange } from '../repo/jobs/deepen.js';
import { resolveRef } from '../repo/revision.js';
import type { RepositoryState } from '../repo/state.js';
import { requireOid, splitOnce, unexpected } from './exchange.js';

export class FetchRequest {
  readonly wants = new Set<Oid>();
  /** The client's present shallow boundary. */
  readonly shallows = new Set<Oid>();
  /** Version 0's capabilities or version 2's flags, which are spelt alike. */
  readonly options = new Set<ByteString>();
  filter: ObjectFilter | undefined;
  readonly #state: RepositoryState;
  readonly #excluded: Oid[] = [];
  #depth = 0;
  #since: number | undefined;

  constructor(state: RepositoryState) {
    this.#state = state;
  }

  get deepens(): boolean {
    return this.#depth > 0 || this.#hasLimits;
  }

  get #hasLimits(): boolean {
    return this.#since !== undefined || this.#excluded.length > 0;
  }

  /** Returns false for a line that is none of these. */
  take(line: ByteString): boolean {
    const [name, value] = splitOnce(line, ' ');
    const format = this.#state.manifest.objectFormat;
    if (name === 'want') this.wants.add(requireOid(value, format));
    else if (name === 'shallow') this.shallows.add(requireOid(value, format));
    else if (name === 'filter') this.filter = parseFilter(value);
    else if (name === 'deepen') this.#depth = requireNumber(value, name);
    else if (name === 'deepen-since') this.#since = requireNumber(value, name);
    else if (name === 'deepen-not') this.#excluded.push(this.#requireRef(value));
    else return false;
    return true;
  }

  async moveBoundary(reading: Reading): Promise<BoundaryChange> {
    if (!this.deepens) return { shallow: [], unshallow: [] };
    if (this.#depth > 0 && this.#hasLimits) {
      throw new GitpailError(
        'bad-request',
        'deepen and deepen-since (or deepen-not) cannot be used together',
      );
    }
    const deepening = this.#hasLimits
      ? { since: this.#since ?? 0, excluded: this.#excluded }
      : { depth: this.#depth, relative: this.options.has('deepen-relative') };
    return askOnce(reading, 'deepen', { wants: [...this.wants], shallows: [...this.shallows], deepening });
  }

  #requireRef(name: ByteString): Oid {
    const ref = resolveRef(this.#state, name);
    if (!ref) throw unexpected('deepen-not names no ref:', name);
    return ref.oid;
  }
}

export function boundaryLines({ shallow, unshallow }: BoundaryChange): ByteString[] {
  return [...shallow.map((oid) => `shallow ${oid}`), ...unshallow.map((oid) => `unshallow ${oid}`)].map(
    pktLine,
  );
}

function requireNumber(text: ByteString, what: string): number {
  if (!/^\d{1,15}$/.test(text)) throw unexpected(`invalid ${what}`, text);
  return Number(text);
}
