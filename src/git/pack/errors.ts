import { GitpailError, hasCode } from '../../errors.js';

/** A pack that is sound as far as it goes. */
export class TruncatedPack extends GitpailError {
  constructor(detail = '') {
    super('bad-pack', `the pack is truncated${detail && `: ${detail}`}`);
  }
}

/** An entry that cannot be read, and which of a table's packs it is in. */
export class EntryError extends GitpailError {
  readonly pack: number;

  constructor(pack: number, offset: number, cause: string) {
    super('bad-pack', `bad pack entry at offset ${offset}: ${cause}`);
    this.pack = pack;
  }

  /** Says where a fault of the pack lies. Other errors pass unchanged. */
  static locate(error: unknown, pack: number, offset: number): unknown {
    return hasCode(error, 'bad-pack') ? new EntryError(pack, offset, error.message) : error;
  }
}
