import { GitpailError } from '../../errors.js';
import { fromText } from '../../git/byte-string.js';
import { withArchive } from '../../repo/archive.js';
import { ARCHIVE_FORMATS } from '../../repo/archive-stream.js';
import type { RepositoryRoutes } from './repository-routes.js';
import { sendDownload } from './stream.js';

const CONTENT_TYPES = {
  tar: 'application/x-tar',
  tgz: 'application/gzip',
  'tar.gz': 'application/gzip',
  zip: 'application/zip',
};

/** `.../archive/main.zip` unpacks into a folder `NAME-main`, as on other hosts. */
export function archiveRoute(routes: RepositoryRoutes): void {
  routes.on('GET', 'archive/:file{.+}', 'archive', async (c) => {
    const reading = await routes.openToRead(c);
    const file = c.req.param('file') ?? '';
    const format = ARCHIVE_FORMATS.find((each) => file.endsWith(`.${each}`));
    if (!format) {
      throw new GitpailError('not-found', 'ask for archive/REF.tar.gz, archive/REF.tar or archive/REF.zip');
    }

    const revision = file.slice(0, -format.length - 1);
    const name = `${reading.state.manifest.settings.name}-${revision.replace(/^refs\/(heads|tags)\//, '').replace(/[^\w.+-]+/g, '-')}`;
    const headers = {
      'Content-Type': CONTENT_TYPES[format],
      'Content-Disposition': `attachment; filename="${name}.${format}"`,
    };
    const request = { treeish: fromText(revision), paths: [], prefix: `${name}/`, format };
    return sendDownload(c, (send) => withArchive(reading, request, (chunks) => send(200, headers, chunks)));
  });
}
