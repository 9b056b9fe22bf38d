// The first pass of indexing: read the pack from front to back, find its entries, and name their objects.
// Git writes deltas soon after their bases, so few are left for the second pass.

import { GitpailError } from '../../errors.js';
import type { ObjectTable } from '../graph/object-table.js';
import { NO_ROW, type Row } from '../graph/row.js';
import { endsInChecksum } from '../io/checksum.js';
import { BufferSink } from '../io/content.js';
import { beginObjectHash, type Oid } from '../object-id.js';
import { deltaResultSize, MAX_DELTA_HEADER } from './delta.js';
import { EntryError, TruncatedPack } from './errors.js';
import {
  decodeEntryHeader,
  decodePackHeader,
  MAX_ENTRY_HEADER_LENGTH,
  PACK_HEADER_LENGTH,
} from './header.js';
import { Namer } from './namer.js';
import type { ObjectReader } from './object-reader.js';
import { Tally } from './tally.js';

/** Real packs have several times this for each entry. */
const SHORT_ENTRY = 64;
const NOTHING = Buffer.alloc(0);

/** The deltas that name their base by id, under that id. */
type RefDeltas = Map<Oid, Row[]>;

export interface Scanned {
  readonly refDeltas: RefDeltas;
  readonly tally: Tally;
}

/** Adds a row for each entry to the table's last pack. */
export function scanPack(reader: ObjectReader, mayShare: boolean): Scanned {
  const namer = new Namer(reader.table, reader.checkpoint, mayShare);
  try {
    const scanned = scanEntries(reader, namer);
    namer.finish();
    return scanned;
  } finally {
    namer.close();
  }
}

function scanEntries(reader: ObjectReader, namer: Namer): Scanned {
  const { table } = reader;
  const { format } = table;
  const pack = table.packCount - 1;
  const file = reader.openPack(pack);
  const refDeltas: RefDeltas = new Map();
  const tally = new Tally(reader.limits, table.rowCount);

  function scanEntry(offset: number): number {
    const { header, length } = decodeEntryHeader(file.peek(offset, MAX_ENTRY_HEADER_LENGTH), table.idLength);
    const baseOid = header.kind === 'ref-delta' ? header.baseId.toString('hex') : undefined;
    tally.expectBytes(header.size);
    // What is too large to keep is hashed as it goes by, or if it is a delta, left for the second pass.
    const data = header.size <= reader.memoryLimit ? new BufferSink(reader.roomFor(header.size)) : undefined;
    const hash =
      !data && header.kind === 'whole' ? beginObjectHash(format, header.type, header.size) : undefined;
    let opening = NOTHING;
    const end = reader.inflate(file, offset + length, header.size, (chunk) => {
      if (data) return data.append(chunk, 0, chunk.length);
      hash?.update(chunk);
      if (opening.length < MAX_DELTA_HEADER)
        opening = Buffer.concat([opening, chunk], Math.min(MAX_DELTA_HEADER, opening.length + chunk.length));
    });
    const size = header.kind === 'whole' ? header.size : deltaResultSize(data?.buffer ?? opening);
    if (header.kind !== 'whole') tally.expectBytes(size);

    const base = header.kind === 'offset-delta' ? rowAt(table, pack, offset - header.distance) : NO_ROW;
    const namesBaseById = baseOid !== undefined;
    const row = table.addEntry({
      offset,
      length: end - offset,
      headerLength: length,
      dataSize: header.size,
      base,
      namesBaseById,
    });

    if (baseOid) {
      if (!refDeltas.get(baseOid)?.push(row)) refDeltas.set(baseOid, [row]);
    } else if (header.kind !== 'whole') {
      tally.expectDelta(row, base);
      // A large result waits too, so that a pack over a limit is refused before any is built.
      const content = data && size <= reader.memoryLimit && reader.offer(row, data.buffer);
      if (content) namer.name(row, table.type(base), content);
    } else if (data) {
      namer.name(row, header.type, data.buffer);
      reader.offer(row, data.buffer);
    } else if (hash) {
      table.identify(row, header.type, header.size, hash.digest());
    }
    return end;
  }

  const entries = decodePackHeader(file.peek(0, PACK_HEADER_LENGTH));
  tally.expectEntries(entries);
  // The header may be lying.
  table.reserve(Math.min(entries, Math.floor(file.length / SHORT_ENTRY)));
  const trailerStart = file.length - table.idLength;
  let offset = PACK_HEADER_LENGTH;
  for (let entry = 0; entry < entries; entry++) {
    if (offset >= trailerStart) {
      throw new TruncatedPack(`it ends after ${entry} of ${entries} objects`);
    }
    try {
      offset = scanEntry(offset);
    } catch (error) {
      throw error instanceof TruncatedPack ? error : EntryError.locate(error, pack, offset);
    }
  }
  if (offset > trailerStart) throw new TruncatedPack();
  if (offset < trailerStart) throw new GitpailError('bad-pack', 'the pack has extra bytes after its objects');
  if (!endsInChecksum(file, table.format)) {
    throw new GitpailError('bad-pack', 'the pack is corrupt: its checksum does not match');
  }
  return { refDeltas, tally };
}

function rowAt(table: ObjectTable, pack: number, offset: number): Row {
  let { first: low, end: high } = table.rowsOf(pack);
  while (low < high) {
    const middle = (low + high) >>> 1;
    const found = table.offset(middle);
    if (found === offset) return middle;
    if (found < offset) low = middle + 1;
    else high = middle;
  }
  throw new GitpailError('bad-pack', 'its delta base is not the start of an earlier entry');
}
