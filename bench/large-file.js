import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { startS3, stopS3 } from '../test/support/s3-server.js';
import { startGitpail } from './gitpail.js';

/** Writes bytes that never repeat, and returns them as an LFS object. `asFloats` lets them compress a little, as weights do. */
export async function writeNoise(path, size, { asFloats = false } = {}) {
  const [cipher, hash] = [
    createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16)),
    createHash('sha256'),
  ];
  const zeros = Buffer.alloc(2 ** 20);
  function* chunks() {
    for (let left = size; left > 0; left -= zeros.length) {
      const chunk = cipher.update(zeros.subarray(0, left));
      for (let at = 3; asFloats && at < chunk.length; at += 4) chunk[at] = 0x3c;
      hash.update(chunk);
      yield chunk;
    }
  }
  await pipeline(chunks, createWriteStream(path, { flush: true }));
  return { oid: hash.digest('hex'), size };
}

/** Runs `work`, and gives its seconds and the server's peak memory. */
export async function timed(server, work) {
  const peak = await server?.watchMemory();
  const began = performance.now();
  await work();
  return { seconds: (performance.now() - began) / 1000, peakBytes: await peak?.() };
}

export function transferRow(title, size, { seconds, peakBytes }) {
  const rate = (size / 1e6 / seconds).toFixed(0);
  return `| ${title} | ${seconds.toFixed(1)} s | ${rate} MB/s | ${(peakBytes / 1e6).toFixed(0)} MB |`;
}

/** Runs `work` with a new server on a folder, and then on Ceph. Each store is deleted afterwards. */
export async function onEachStore(root, servers, work) {
  for (const kind of ['Folder', 'Bucket']) {
    const folder = join(root, kind);
    const env = kind === 'Bucket' ? await startS3(join(folder, 's3')) : undefined;
    if (env) servers.push({ stop: () => stopS3(join(folder, 's3')) });
    servers.push(await startGitpail(folder, env && { env, store: `s3://${env.S3_BUCKET}/bench` }));
    await work(kind, servers.at(-1));
    await servers.pop().stop();
    if (env) await servers.pop().stop();
    await rm(folder, { recursive: true });
  }
}
