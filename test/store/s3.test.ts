import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { proxyS3 } from '../support/proxy.js';
import { describeWith, newBucketLocation, tempDir } from '../support/suites.js';

async function open() {
  const store = await openStore(newBucketLocation());
  onTestFinished(() => store.close());
  return store;
}

function answer(incoming, outgoing, status, code) {
  incoming.resume().on('end', () => {
    outgoing.writeHead(status, { ETag: '"made-up"' }).end(code && `<Error><Code>${code}</Code></Error>`);
  });
}

describeWith('ceph')('a bucket that misbehaves', () => {
  test.each(['If-None-Match', 'If-Match'])('one that ignores %s is refused at start-up', async (header) => {
    await proxyS3((incoming, outgoing, forward) => {
      if (incoming.method === 'PUT' && incoming.headers[header.toLowerCase()]) {
        answer(incoming, outgoing, 200);
      } else forward();
    });
    await expect(open()).rejects.toThrow(`ignores ${header} on PUT: use a store with conditional writes`);
  });

  test('one that rejects conditions is refused at start-up', async () => {
    await proxyS3((incoming, outgoing, forward) => {
      if (incoming.method === 'PUT') answer(incoming, outgoing, 501, 'NotImplemented');
      else forward();
    });
    await expect(open()).rejects.toThrow('does not implement conditional writes');
  });

  test('a bucket that has gone is an error, not an empty store', async () => {
    let gone = false;
    await proxyS3((incoming, outgoing, forward) =>
      gone ? answer(incoming, outgoing, 404, 'NoSuchBucket') : forward(),
    );
    const store = await open();
    gone = true;
    await expect(store.read('doc')).rejects.toMatchObject({ code: 'unavailable' });
  });

  test('a file that vanishes between attempts fails its upload, and nothing else', async () => {
    const source = join(tempDir(), 'source');
    await proxyS3((incoming, outgoing, forward) => {
      if (!incoming.url.includes('/file')) return forward();
      rmSync(source, { force: true });
      return answer(incoming, outgoing, 503, 'SlowDown');
    });
    writeFileSync(source, randomBytes(3_000_000));
    await expect((await open()).upload('file', { path: source })).rejects.toMatchObject({
      code: 'unavailable',
    });
  });

  test('documents are read while any number of downloads hang', async () => {
    let hanging = [];
    const refuse = ({ incoming, outgoing }) => answer(incoming, outgoing, 404, 'NoSuchKey');
    await proxyS3((incoming, outgoing, forward) => {
      if (!incoming.url.includes('/file')) forward();
      else if (hanging) hanging.push({ incoming, outgoing });
      else refuse({ incoming, outgoing });
    });
    const [store, folder] = [await open(), tempDir()];
    const downloads = Promise.allSettled(
      Array.from({ length: 300 }, (_, index) => store.download('file', 1, join(folder, `${index}`))),
    );
    await expect.poll(() => hanging.length).toBe(32);
    expect(await store.read('gitpail.json')).toBeDefined();

    hanging.forEach(refuse);
    hanging = undefined;
    await downloads;
  });

  test('a stream is sent again by the part, and read on from where it broke off', async () => {
    const ranges = [];
    let partBroken = false;
    await proxyS3((incoming, outgoing, forward) => {
      if (incoming.url.includes('partNumber=2') && !partBroken) {
        partBroken = true;
        outgoing.destroy();
      } else if (incoming.headers.range && ranges.push(incoming.headers.range) === 1) {
        forward((reply) => {
          outgoing.writeHead(reply.statusCode, reply.headers);
          reply.once('data', (chunk) => {
            reply.destroy();
            outgoing.write(chunk, () => setTimeout(() => outgoing.destroy(), 300));
          });
        });
      } else forward();
    });
    const [store, content] = [await open(), randomBytes(22_000_000)];
    await store.write('file', content.length, [content]);
    expect((await buffer(store.stream('file', 0, content.length))).equals(content)).toBe(true);
    expect([partBroken, ranges.length]).toEqual([true, 2]);
  });

  test('a transfer that breaks off is made again', async () => {
    const toBreak = new Set(['PUT', 'GET']);
    await proxyS3((incoming, outgoing, forward) => {
      if (!incoming.url.includes('/file') || !toBreak.delete(incoming.method)) forward();
      else if (incoming.method === 'PUT') outgoing.destroy();
      else {
        forward((reply) => {
          outgoing.writeHead(reply.statusCode, reply.headers).write('cut short', () => outgoing.destroy());
          reply.resume();
        });
      }
    });
    const store = await open();
    const [source, copy] = [join(tempDir(), 'source'), join(tempDir(), 'copy')];
    writeFileSync(source, randomBytes(3_000_000));
    await store.upload('file', { path: source });
    await store.download('file', 3_000_000, copy);
    expect(toBreak.size).toBe(0);
    expect(readFileSync(copy).equals(readFileSync(source))).toBe(true);
  });
});
