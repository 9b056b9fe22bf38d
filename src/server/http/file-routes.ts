// One file at a revision: `resolve` gives its content, and `raw` its blob, which for an LFS file is the pointer.
// `media` is `resolve` for the images in pages: with their types, and never by way of the bucket.
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { GitpailError, quote } from '../../errors.js';
import { fromText, toText } from '../../git/byte-string.js';
import type { LfsObject } from '../../git/lfs-pointer.js';
import { presignDownload } from '../../lfs/actions.js';
import { absenceOf } from '../../lfs/batch.js';
import { readObject } from '../../lfs/objects.js';
import { openRepository } from '../../repo/access.js';
import { type Reading, run } from '../../repo/fetch.js';
import type { FileInfo } from '../../repo/jobs/browse.js';
import type { Repository } from '../../repo/repositories.js';
import { findRevisionByBytes } from '../../repo/revision.js';
import { imageTypeOf } from '../../web/images.js';
import { segmentsFrom } from '../../web/urls.js';
import type { NodeServices } from '../services.js';
import type { HttpContext } from './context.js';
import { sendRanged } from './range.js';
import type { RepositoryRoutes } from './repository-routes.js';
import { NO_CACHE, signalOf } from './stream.js';

export function fileRoutes(routes: RepositoryRoutes): void {
  const { services } = routes;
  for (const form of ['resolve', 'raw', 'media']) {
    routes.on('GET', `${form}/:revision/:path{[^]+}`, 'resolve', async (c) => {
      const [revision = '', ...names] = segmentsFrom(c, 'revision');
      const path = names.join('/');
      // To the hub clients, a URL with no type is a model's and no other's.
      const { type = 'model', ...name } = routes.address(c);
      const repository = await openRepository(
        services,
        await c.var.visitor.identify(),
        { type, ...name },
        'read',
      );
      const reading = { packs: services.packs, state: repository.manifest.state, signal: signalOf(c) };
      const commit = await findRevisionByBytes(reading, revision);
      // With this on a 404 too, Python remembers that the file is absent.
      if (commit) c.env.outgoing.setHeader('X-Repo-Commit', commit);

      const [file] = await run(reading, 'describePaths', {
        commit,
        paths: [path],
        withLastCommit: false,
      });
      if (!file || file.isFolder)
        throw new GitpailError('no-entry', `there is no file ${quote(toText(path))}`);
      const disposition = dispositionOf(toText(path));
      c.env.outgoing.setHeader('Content-Disposition', disposition);
      const imageType = form === 'media' ? imageTypeOf(path) : undefined;
      if (form !== 'raw' && file.lfs)
        return sendLfsFile(c, services, repository, file.lfs, disposition, imageType);
      return sendBlob(c, reading, file, imageType);
    });
  }
}

function sendBlob(
  c: HttpContext,
  reading: Reading,
  { oid, size }: FileInfo,
  type: string | undefined,
): Promise<Response> {
  return reading.packs.scratch.use((folder) => {
    async function* read(start: number, end: number): AsyncGenerator<Buffer> {
      const path = join(folder, 'blob');
      await run(reading, 'extractBlob', { oid, start, end, path });
      yield* createReadStream(path, { highWaterMark: 256 * 1024 });
    }
    return sendRanged(c, { size, etag: oid, type, read });
  });
}

async function sendLfsFile(
  c: HttpContext,
  services: NodeServices,
  { manifest }: Repository,
  object: LfsObject,
  disposition: string,
  type: string | undefined,
): Promise<Response> {
  const { oid, size } = object;
  const absence = absenceOf(await manifest.lfsTable(), object);
  if (absence?.code === 'collected') throw absence;
  if (absence) {
    throw new GitpailError('no-entry', `the file points to the LFS object ${oid}, which was never uploaded`);
  }
  const { incoming, outgoing } = c.env;
  outgoing.setHeader('X-Linked-Etag', `"${oid}"`).setHeader('X-Linked-Size', size);

  // The clients read a file's ETag from a HEAD or from its first byte, and after a redirect would get the bucket's.
  const isProbe = incoming.method === 'HEAD' || c.req.header('Range') === 'bytes=0-0';
  const location = isProbe || type ? undefined : await presignDownload(services, oid, disposition);
  // They send their token along to the same origin, and a bucket refuses that.
  if (location && new URL(location).origin !== new URL(c.var.visitor.baseUrl).origin) {
    return c.body(null, 302, { Location: location, ETag: `"${oid}"`, ...NO_CACHE });
  }
  return sendRanged(c, {
    size,
    etag: oid,
    type,
    read: (start, end) => readObject(services, oid, start, end),
  });
}

/** RFC 6266. */
function dispositionOf(path: string): string {
  const name = path.slice(path.lastIndexOf('/') + 1);
  const encoded = fromText(name).replace(
    /[^\w.-]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return `inline; filename*=UTF-8''${encoded}`;
}
