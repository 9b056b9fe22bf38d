// The first pass of indexing: read the pack from front to back, find its entries, and name the whole ones.
import { GitpailError, hasCode } from '../../errors.js';
import type { ObjectTable } from '../graph/object-table.js';
import { NO_ROW, type Row } from '../graph/row.js';
import { endsInChecksum } from '../io/checksum.js';
import type { FileContent } from '../io/file-content.js';
import { beginObjectHash, type Oid } from '../object-id.js';
import {
  decodeEntryHeader,
  decodePackHeader,
  MAX_ENTRY_HEADER_LENGTH,
  PACK_HEADER_LENGTH,
} from './header.js';
import type { Inflate } from './inflate.js';
import { EntryError } from './object-reader.js';

/** The deltas that name their base by id, under that id. */
export type RefDeltas = Map<Oid, Row[]>;

/** Adds a row for each entry to the table's last pack. */
export function scanPack(file: FileContent, table: ObjectTable, inflate: Inflate): RefDeltas {
  const pack = table.packCount - 1;
  const refDeltas: RefDeltas = new Map();

  function scanEntry(offset: number): number {
    const { header, length } = decodeEntryHeader(file.peek(offset, MAX_ENTRY_HEADER_LENGTH), table.idLength);
    const baseOid = header.kind === 'ref-delta' ? header.baseId.toString('hex') : undefined;
    const hash =
      header.kind === 'whole' ? beginObjectHash(table.format, header.type, header.size) : undefined;
    const end = inflate(file, offset + length, header.size, (chunk) => hash?.update(chunk));

    const row = table.addEntry({
      offset,
      length: end - offset,
      headerLength: length,
      dataSize: header.size,
      base: header.kind === 'offset-delta' ? rowAt(table, pack, offset - header.distance) : NO_ROW,
      namesBaseById: baseOid !== undefined,
    });
    if (hash && header.kind === 'whole') table.identify(row, header.type, header.size, hash.digest());
    if (baseOid && !refDeltas.get(baseOid)?.push(row)) refDeltas.set(baseOid, [row]);
    return end;
  }

  const entries = decodePackHeader(file.peek(0, PACK_HEADER_LENGTH));
  const trailerStart = file.length - table.idLength;
  let offset = PACK_HEADER_LENGTH;
  for (let entry = 0; entry < entries; entry++) {
    if (offset >= trailerStart) {
      throw new GitpailError(
        'bad-pack',
        `the pack is truncated: it ends after ${entry} of ${entries} objects`,
      );
    }
    try {
      offset = scanEntry(offset);
    } catch (error) {
      throw hasCode(error, 'bad-pack') ? new EntryError(pack, offset, error) : error;
    }
  }
  if (offset > trailerStart) throw new GitpailError('bad-pack', 'the pack is truncated');
  if (offset < trailerStart) throw new GitpailError('bad-pack', 'the pack has extra bytes after its objects');
  if (!endsInChecksum(file, table.format)) {
    throw new GitpailError('bad-pack', 'the pack is corrupt: its checksum does not match');
  }
  return refDeltas;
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
