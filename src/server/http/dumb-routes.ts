/**
 * Git's dumb HTTP protocol, for reading. The repository looks as one does after `git gc`: it has packs and no
 * loose objects. Serving those would have a client make a request for each object, and the node check each.
 */
import { GitpailError } from '../../errors.js';
import type { DumbPacks } from '../../repo/dumb.js';
import type { RepositoryState } from '../../repo/state.js';
import type { HttpContext } from './context.js';
import type { RepositoryRoutes } from './repository-routes.js';
import { NO_CACHE, sendDownload } from './stream.js';

export function dumbRoutes(routes: RepositoryRoutes, dumbPacks: DumbPacks): void {
  routes.on('GET', 'HEAD', 'dumb', async (c) =>
    plainText(c, [`ref: ${(await routes.openToRead(c)).state.head}`]),
  );

  routes.on('GET', 'objects/info/packs', 'dumb', async (c) => {
    const checksums = (await dumbPacks.list(await routes.openToRead(c))).keys();
    return plainText(c, [...Array.from(checksums, (checksum) => `P pack-${checksum}.pack`), '']);
  });

  routes.on('GET', 'objects/pack/:file', 'dumb', async (c) => {
    const reading = await routes.openToRead(c);
    const [, checksum, extension] = /^pack-([0-9a-f]+)\.(pack|idx)$/.exec(c.req.param('file') ?? '') ?? [];
    if (!checksum) throw new GitpailError('not-found', 'there is no such file');
    const file = extension === 'idx' ? 'idx' : 'pack';
    const type = `application/x-git-packed-objects${file === 'idx' ? '-toc' : ''}`;

    return reading.packs.gate.pass(reading.signal, () =>
      sendDownload(c, (send) =>
        dumbPacks.withFile(reading, checksum, file, async (reader, size) => {
          // This is how git resumes a download.
          const asked = Number(/^bytes=(\d+)-$/.exec(c.req.header('Range') ?? '')?.[1] ?? 0);
          const start = asked < size ? asked : 0;
          const range = start > 0 && { 'Content-Range': `bytes ${start}-${size - 1}/${size}` };
          const headers = { 'Content-Type': type, 'Content-Length': `${size - start}`, ...range };
          await send(range ? 206 : 200, headers, reader.chunks(start, size));
        }),
      ),
    );
  });
}

export function dumbRefs(c: HttpContext, { refs }: RepositoryState): Response {
  const lines = [...refs.list()].flatMap(({ name, oid, peeled }) => [
    `${oid}\t${name}`,
    ...(peeled ? [`${peeled}\t${name}^{}`] : []),
  ]);
  return plainText(c, lines);
}

function plainText(c: HttpContext, lines: readonly string[]): Response {
  const body = new Uint8Array(Buffer.from(lines.map((line) => `${line}\n`).join(''), 'latin1'));
  return c.body(body, 200, {
    'Content-Type': 'text/plain',
    'X-Content-Type-Options': 'nosniff',
    ...NO_CACHE,
  });
}
