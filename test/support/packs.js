// Builds packs by hand, for what git would never send. It shares no code with the product.
import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import { mustRun } from './git.js';

const TYPES = { commit: 1, tree: 2, blob: 3, tag: 4 };
const SIGNATURE = 'Test <test@example.com> 1600000000 +0000';

export function object(type, content) {
  const bytes = Buffer.from(content, 'latin1');
  const oid = createHash('sha1').update(`${type} ${bytes.length}\0`).update(bytes).digest('hex');
  return { type, bytes, oid };
}

export const blob = (content) => object('blob', content);

/** Each entry is `[mode, name, object]`, and they are kept in the order given. */
export function tree(...entries) {
  const encode = ([mode, name, { oid }]) => `${mode} ${name}\0${Buffer.from(oid, 'hex').toString('latin1')}`;
  return object('tree', entries.map(encode).join(''));
}

export function commit(root, ...parents) {
  const links = [`tree ${root.oid}`, ...parents.map(({ oid }) => `parent ${oid}`)];
  return object('commit', `${links.join('\n')}\nauthor ${SIGNATURE}\ncommitter ${SIGNATURE}\n\nmessage\n`);
}

export function tag(target, name = 'v1') {
  return object(
    'tag',
    `object ${target.oid}\ntype ${target.type}\ntag ${name}\ntagger ${SIGNATURE}\n\nmessage\n`,
  );
}

/** A commit of one file, with the tree and blob that it needs. */
export function snapshot(content, ...parents) {
  const file = blob(content);
  const root = tree([100644, 'file', file]);
  const tip = commit(root, ...parents);
  return { oid: tip.oid, file, root, tip, objects: [tip, root, file] };
}

export function varint(value) {
  return value < 128 ? [value] : [0x80 | (value % 128), ...varint(Math.floor(value / 128))];
}

/** A pack entry that turns `base` into itself followed by `suffix`. Both must be short. */
export function appendDelta(base, suffix) {
  const size = base.bytes.length;
  const instructions = [0x90, size, suffix.length, ...Buffer.from(suffix)];
  const bytes = Buffer.from([...varint(size), ...varint(size + suffix.length), ...instructions]);
  return { ...object(base.type, base.bytes.toString('latin1') + suffix), bytes, baseOid: base.oid };
}

/** An entry is an object, or has a `baseOid` and a delta for its bytes. `size` overrides the true one. */
export function packOf(entries, count = entries.length) {
  const header = Buffer.from('PACK\0\0\0\x02\0\0\0\0', 'latin1');
  header.writeUInt32BE(count, 8);
  const encoded = entries.flatMap(({ type, bytes, baseOid, size = bytes.length }) => {
    const high = Math.floor(size / 16);
    const first = (high ? 0x80 : 0) | ((baseOid ? 7 : TYPES[type]) << 4) | (size % 16);
    return [
      Buffer.from([first, ...(high ? varint(high) : [])]),
      Buffer.from(baseOid ?? '', 'hex'),
      deflateSync(bytes),
    ];
  });
  return withChecksum(Buffer.concat([header, ...encoded]));
}

export function withChecksum(body) {
  return Buffer.concat([body, createHash('sha1').update(body).digest()]);
}

/** What `git pack-objects` makes of some revisions. */
export async function gitPack(repository, revisions, ...flags) {
  const input = `${revisions.join('\n')}\n`;
  return (
    await mustRun('git', ['pack-objects', '--stdout', '--revs', '-q', ...flags], { cwd: repository, input })
  ).bytes;
}
