// What uploads and downloads have in common.
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { ConfigFile } from '../../git/config.js';
import { Snapshot } from '../../git/snapshot/snapshot.js';
import { inParallel } from '../../waiting.js';
import { lstatOf, readText, show } from '../files.js';
import { Link, parseRemoteUrl } from '../remote/link.js';
import type { Remote } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';
import { type Answer, BATCH_SIZE, LfsRemote, lfsAddressOf } from './remote.js';
import type { LfsFile } from './store.js';

const SHARED_SETTINGS = '.lfsconfig';

export const widthOf = ({ settings }: Repository) =>
  Math.max(1, settings.integer('lfs.concurrentTransfers') ?? 8);

/** `link` leads to the git remote. An address from the repository's own files gets no more trust than a redirect. */
export function openLfsRemote(
  repository: Repository,
  remote: Remote,
  link: Link,
  operation: 'download' | 'upload',
): LfsRemote {
  const { settings, context } = repository;
  const keys = [
    ...(operation === 'upload' ? ['lfs.pushurl'] : []),
    'lfs.url',
    `remote.${remote.name}.lfsurl`,
  ];
  const own = keys.map((key) => settings.get(key)).find(Boolean);
  const { entries } = new ConfigFile(own ? '' : sharedSettingsOf(repository), SHARED_SETTINGS);
  const named = own ?? keys.map((key) => entries.findLast((entry) => entry.key === key)?.value).find(Boolean);
  if (!named) return new LfsRemote(link, lfsAddressOf(link.address));
  const url = parseRemoteUrl(named);
  const other = new Link(context, url, settings);
  return new LfsRemote(
    url.password || (own && url.origin !== new URL(link.address).origin) ? other : link,
    other.address,
  );
}

function sharedSettingsOf(repository: Repository): ByteString {
  const { folder, objects, head } = repository;
  const path = `${folder.workTree}/${SHARED_SETTINGS}`;
  if (folder.workTree && lstatOf(path)?.isFile()) return readText(path) ?? '';
  const entry = new Snapshot(objects, repository.treeOf(head.oid)).find(SHARED_SETTINGS);
  return entry?.type === 'blob' ? objects.read(entry.oid).toString('latin1') : '';
}

/** Asks about the files in batches, and works on several at a time. One that fails does not stop the others. */
export async function transferEach(
  repository: Repository,
  server: LfsRemote,
  operation: 'download' | 'upload',
  files: readonly LfsFile[],
  work: (file: LfsFile, answer: Answer | undefined) => Promise<void>,
): Promise<void> {
  const failures: { readonly file: LfsFile; readonly error: GitpailError }[] = [];
  for (let start = 0; start < files.length; start += BATCH_SIZE) {
    const batch = files.slice(start, start + BATCH_SIZE);
    const answers = await server.batch(operation, batch);
    await inParallel(batch, widthOf(repository), (file) =>
      work(file, answers.get(file.oid)).catch((error) => {
        if (!(error instanceof GitpailError)) throw error;
        failures.push({ file, error });
      }),
    );
  }
  const [first] = failures;
  if (!first) return;
  const others = failures.length > 1 ? ` (and ${failures.length - 1} more)` : '';
  throw new GitpailError(
    first.error.code,
    `cannot ${operation} the LFS object of ${show(first.file.path)}${others}: ${first.error.message}`,
  );
}

export function distinct(files: readonly LfsFile[]): LfsFile[] {
  return [...new Map(files.map((file) => [file.oid, file])).values()];
}

export const sizeOfAll = (files: readonly LfsFile[]) => files.reduce((sum, { size }) => sum + size, 0);
