// Xet's formats, by hand. It shares no code with the product.
import { randomBytes } from 'node:crypto';
import { follow } from './lfs.js';

/** Each chunk is `{payload, scheme, size}`, or bytes to leave uncompressed. */
export function xorbOf(...chunks) {
  const bytes = chunks.flatMap((chunk) => {
    const { payload = Buffer.from(chunk), scheme = 0, size = payload.length } = chunk;
    const header = Buffer.from([0, 0, 0, 0, scheme, 0, 0, 0]);
    header.writeUIntLE(payload.length, 1, 3);
    header.writeUIntLE(size, 5, 3);
    return [header, payload];
  });
  return { hash: randomBytes(32).toString('hex'), bytes: Buffer.concat(bytes) };
}

function record(hash, ...numbers) {
  const bytes = Buffer.concat([Buffer.from(hash, 'hex').swap64(), Buffer.alloc(16)]);
  for (const [index, number] of numbers.entries()) bytes.writeUInt32LE(number, 32 + 4 * index);
  return bytes;
}

/** Each term is `[xorb, first, end, size]`. */
export function shardOf(oid, ...terms) {
  const tag = Buffer.concat([
    Buffer.from('HFRepoMetaData\0'),
    Buffer.from('556967456a7b815783a5bdd95ccdd14aa9', 'hex'),
  ]);
  const bookend = record('f'.repeat(64));
  return Buffer.concat([
    record(tag.swap64().toString('hex'), 2),
    record('0'.repeat(64), 2 ** 30, terms.length),
    ...terms.map(([xorb, first, end, size]) => record(xorb.hash, 0, size, first, end)),
    record(oid),
    bookend,
    bookend,
  ]);
}

export async function xetSession(repo) {
  const granted = await repo.ok('GET', '/xet-write-token/None');
  const post = (path, bytes, { casUrl = granted.casUrl, accessToken = granted.accessToken } = {}) =>
    follow('POST', `${casUrl}/v1/${path}`, bytes, { Authorization: `Bearer ${accessToken}` });
  return {
    ...granted,
    xorb: ({ hash, bytes }, other) => post(`xorbs/default/${hash}`, bytes, other),
    shard: (bytes, other) => post('shards', bytes, other),
  };
}
