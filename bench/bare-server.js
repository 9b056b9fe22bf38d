// The least that a Node server could do with a large file: hash it and write it, or read it and send it.
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';

const path = process.argv[2];
// With the default, it is half as fast.
const highWaterMark = 2 ** 20;

const server = createServer({ requestTimeout: 0 }, async (incoming, outgoing) => {
  if (incoming.method === 'GET') return pipeline(createReadStream(path, { highWaterMark }), outgoing);
  const hash = createHash('sha256');
  incoming.on('data', (chunk) => hash.update(chunk));
  await pipeline(incoming, createWriteStream(path, { highWaterMark, flush: incoming.url === '/flush' }));
  outgoing.end(hash.digest('hex'));
});
server.listen(0, '127.0.0.1', () => process.send(server.address().port));
