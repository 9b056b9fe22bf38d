import { unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { appendGraph, encodeGraph } from '../../dist/git/graph/graph-file.js';
import { linkPack } from '../../dist/git/graph/links.js';
import { ObjectTable } from '../../dist/git/graph/object-table.js';
import { BufferSink } from '../../dist/git/io/content.js';
import { FileContent } from '../../dist/git/io/file-content.js';
import { applyDelta, deltaResultSize } from '../../dist/git/pack/delta.js';
import { indexPack } from '../../dist/git/pack/index-pack.js';
import { createInflater, inflateInMemory } from '../../dist/git/pack/inflate.js';
import { ObjectReader } from '../../dist/git/pack/object-reader.js';
import { encodeDelta, MAX_RESULT, readDelta, stepsBetween, TOO_LARGE } from '../formats/delta.js';
import { idOf, makeHistory, reachedFrom, TYPES, withChecksum } from '../formats/objects.js';
import { makePackBody, OFFSET_DELTA, REF_DELTA, readPack, readStream } from '../formats/pack.js';
import { attempt, expectSame } from '../judge.js';
import { applyEdit, editOf, mutate, nudge } from '../mutate.js';

/** One for all inputs, as in a worker, so that whatever a bad stream leaves behind is noticed. */
const inflateWithHandle = createInflater();

const wholeEntry = ({ type, data }) => ({ code: TYPES.indexOf(type) + 1, data });

/** A base may be anywhere in the history: earlier in the pack, later, stored, or the object itself. */
function makeEntries(random, history, pushed) {
  return pushed.map((object, index) => {
    const base = random.pick(...history.filter(({ type }) => type === object.type));
    const back = index - pushed.indexOf(base);
    const isEarlier = back > 0 && back <= index;
    if (random.oneIn(isEarlier || back > index ? 4 : 1.2)) return wholeEntry(object);
    const data = encodeDelta(base.data.length, stepsBetween(base.data, object.data));
    return isEarlier && !random.oneIn(3)
      ? { code: OFFSET_DELTA, data, back }
      : { code: REF_DELTA, data, baseOid: base.oid };
  });
}

function damage(random, input) {
  const { entries } = input;
  const entry = random.pick(...entries) ?? { code: 3, data: Buffer.alloc(0) };
  random.pick(
    () => Object.assign(entry, { data: mutate(random, entry.data).subarray(0, 80_000) }),
    () => Object.assign(entry, { code: random.below(8) }),
    () => Object.assign(entry, { size: nudge(random, entry.data.length) }),
    () => Object.assign(entry, { code: OFFSET_DELTA, distance: nudge(random, random.size(300)) }),
    () => Object.assign(entry, { edits: [editOf(random, makePackBody([entry]).subarray(12, 40))] }),
    () => Object.assign(input, { count: nudge(random, entries.length) }),
    () => entries.splice(random.below(entries.length), 1),
    () => entries.push({ ...entry }),
    () => input.bodyEdits.push(editOf(random, makePackBody(entries))),
    () => input.fileEdits.push(editOf(random, packsOf(input)[1])),
  )();
}

/** The stored pack and the pushed one. Only `fileEdits` come after the checksum is worked out. */
export function packsOf({ format, stored, entries, count, bodyEdits, fileEdits }) {
  const body = bodyEdits.reduce(applyEdit, makePackBody(entries, count));
  return [
    withChecksum(format, makePackBody(stored.map(wholeEntry))),
    fileEdits.reduce(applyEdit, withChecksum(format, body)),
  ];
}

const rowsIn = ({ rowCount }) => Array.from({ length: rowCount }, (_, row) => row);
const linksOf = (table, row) =>
  Array.from({ length: table.linkCount(row) }, (_, index) => table.link(row, index));

function checkLinks(reader, objects) {
  const { table } = reader;
  const faults = new Map([...linkPack(reader, 0), ...linkPack(reader, 1)]);
  for (const start of rowsIn(table).filter((row) => table.hasLinks(row))) {
    const reached = new Set([table.canonical(start)]);
    for (const row of reached) for (const link of linksOf(table, row)) reached.add(link);
    const rows = [...reached];
    expectSame(
      'links reach what a walk of every object does',
      rows.some((row) => faults.has(row)) ? undefined : rows.map((row) => table.oid(row)).sort(),
      reachedFrom(objects, table.oid(start), table.format),
    );
  }
}

function checkGraphFile(table) {
  const describe = (of) =>
    rowsIn(of).map((row) => [
      of.oid(row),
      of.type(row),
      of.size(row),
      of.placement(row),
      linksOf(of, of.canonical(row)),
    ]);
  const loaded = new ObjectTable(table.format);
  appendGraph(loaded, encodeGraph(table, 1, 0));
  expectSame('a graph file gives its table back', describe(loaded), describe(table));
}

export const pack = {
  generate(random) {
    const format = random.format();
    const history = makeHistory(random, format);
    const stored = history.slice(0, random.oneIn(2) ? 0 : random.below(history.length));
    const pushed = history.slice(random.oneIn(8) ? 0 : stored.length);
    if (random.oneIn(2)) pushed.reverse();
    const input = {
      format,
      stored: stored.map(({ type, data }) => ({ type, data })),
      entries: makeEntries(random, history, pushed),
      bodyEdits: [],
      fileEdits: [],
      memoryLimit: random.oneIn(8) ? random.size(200) : 2 ** 23,
      usesHandle: !random.oneIn(8),
    };
    for (let count = random.pick(0, 0, 1, 1, 2); count > 0; count--) damage(random, input);
    return input;
  },
  check(input, scratch) {
    const { format, memoryLimit, usesHandle } = input;
    const packs = packsOf(input);
    const stored = input.stored.map((object) => ({ ...object, oid: idOf(format, object) }));
    const pushed = readPack(packs[1], format, stored);
    if (pushed === TOO_LARGE) return false;

    const files = packs.map((bytes, index) => {
      // Writing over a file makes some file systems flush it; a file that is new and soon gone costs nothing.
      const path = join(scratch, `${index}.pack`);
      writeFileSync(path, bytes);
      const file = FileContent.open(path);
      unlinkSync(path);
      return file;
    });
    const table = new ObjectTable(format);
    const reader = new ObjectReader({
      table,
      openPack: (index) => files[index],
      inflate: usesHandle ? inflateWithHandle : inflateInMemory,
      spillDirectory: scratch,
      memoryLimit,
    });
    try {
      indexPack(reader);
      const found =
        attempt(() => indexPack(reader)) &&
        rowsIn(table).map((row) => ({
          oid: table.oid(row),
          type: table.type(row),
          data: reader.readBuffer(row),
        }));
      expectSame('objects are as the reference reads them', found, pushed && [...stored, ...pushed]);
      if (!found) return false;
      const objects = new Map(found.map((object) => [object.oid, object]));
      checkLinks(reader, objects);
      // A pack that is thin, or has an object twice, is rewritten before it gets a graph file.
      if (stored.length === 0 && objects.size === found.length) checkGraphFile(table);
      return true;
    } finally {
      reader.close();
      for (const file of files) file.close();
    }
  },
};

export const inflate = {
  generate(random) {
    const data = random.bytes(random.oneIn(50) ? 2 ** 18 + random.pick(-1, 0, 1) : random.size(40_000));
    const stream = deflateSync(data, { level: random.below(10), strategy: random.below(5) });
    if (random.oneIn(4)) {
      // Another size of window, with the check bits that go with it.
      const header = (random.below(9) << 12) | 0x0800;
      stream.writeUInt16BE(header + 31 - (header % 31));
    }
    const size = random.oneIn(8) ? Math.min(nudge(random, data.length), 2 ** 53 - 1) : data.length;
    return { stream: mutate(random, stream), size, step: 1 + random.size(5000) };
  },
  check({ stream, size, step }) {
    // In a pack, the checksum follows the last stream.
    const bytes = Buffer.concat([stream, Buffer.alloc(20, 0xff)]);
    const source = { length: bytes.length, peek: (offset) => bytes.subarray(offset, offset + step) };
    const expected = readStream(bytes, size);
    if (expected?.length === bytes.length) return false;
    for (const inflater of [inflateWithHandle, inflateInMemory]) {
      const chunks = [];
      const length = attempt(() => inflater(source, 0, size, (chunk) => chunks.push(Buffer.from(chunk))));
      expectSame(
        'a stream is as zlib reads it at once',
        length && { data: Buffer.concat(chunks), length },
        expected,
      );
    }
    return expected !== undefined;
  },
};

export const delta = {
  generate(random) {
    const base = random.bytes(random.oneIn(20) ? 70_000 : random.size(600));
    const steps = random.list(random.below(6), () => {
      if (base.length === 0 || random.oneIn(2)) return random.bytes(1 + random.size(126));
      const length = base.length > 0x10000 && random.oneIn(2) ? 0x10000 : 1 + random.size(base.length - 1);
      return { start: random.pick(base.length - length, random.below(base.length - length)), length };
    });
    return { base, bytes: mutate(random, encodeDelta(base.length, steps, random)) };
  },
  check({ base, bytes }) {
    const expected = readDelta(base, bytes);
    if (expected === TOO_LARGE) return false;
    const result = attempt(() => {
      const sink = new BufferSink(Buffer.alloc(Math.min(deltaResultSize(bytes), MAX_RESULT)));
      applyDelta(base, bytes, sink);
      return sink.buffer;
    });
    expectSame('the result is as the reference gives it', result, expected);
    return result !== undefined;
  },
};
