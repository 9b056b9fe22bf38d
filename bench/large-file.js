import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';

/** Writes bytes that neither compress nor repeat. Returns them as an LFS object. */
export async function writeNoise(path, size) {
  const [cipher, hash] = [
    createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16)),
    createHash('sha256'),
  ];
  const zeros = Buffer.alloc(2 ** 20);
  function* chunks() {
    for (let left = size; left > 0; left -= zeros.length) {
      const chunk = cipher.update(zeros.subarray(0, left));
      hash.update(chunk);
      yield chunk;
    }
  }
  await pipeline(chunks, createWriteStream(path, { flush: true }));
  return { oid: hash.digest('hex'), size };
}

/** Runs `work`, and gives its seconds and the server's peak memory. */
export async function timed(server, work) {
  const endUsage = await server?.beginUsage();
  const began = performance.now();
  await work();
  return { seconds: (performance.now() - began) / 1000, ...(await endUsage?.()) };
}

export function transferRow(title, size, { seconds, peakBytes }) {
  const rate = (size / 1e6 / seconds).toFixed(0);
  return `| ${title} | ${seconds.toFixed(1)} s | ${rate} MB/s | ${(peakBytes / 1e6).toFixed(0)} MB |`;
}
