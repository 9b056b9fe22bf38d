// A folder, and the first page of a repository.
import { hasCode } from '../../errors.js';
import { toText } from '../../git/byte-string.js';
import { nameOf } from '../../git/snapshot/path.js';
import { kindOf, MODES } from '../../git/snapshot/tree.js';
import { run } from '../../repo/fetch.js';
import type { FileInfo } from '../../repo/jobs/browse.js';
import type { CommitSummary } from '../../repo/jobs/history.js';
import { showBytes } from '../../units.js';
import { Badge, Card, counted, Icon, Link, Pager, Time } from '../parts/basics.js';
import { DownloadCommands, UploadCommands } from '../parts/commands.js';
import { Menu } from '../parts/layout.js';
import { encodePath } from '../urls.js';
import type { Page, Screen } from '../visit.js';
import { absenceIn, documentOf, isMarkdown, MAX_TEXT, readStart, sizeOf, textOf } from './content.js';
import { DocumentView } from './document.js';
import { Breadcrumbs, RefPicker, repositoryScreen } from './frame.js';
import { CommitLink, historyAt, subjectOf } from './history.js';
import { openPlace, type Place, pathTo, remembered, requireFile } from './open.js';

const PAGE = 1000;
/** How many commits' trees are opened in search of the files' last commits. What is older shows none. */
const EFFORT = 1000;

export const treePage: Page = {
  async show(visit) {
    const place = await openPlace(visit);
    const { commit, path } = place;
    if (!commit) return emptyScreen(place);
    const after = Buffer.from(visit.query.cursor ?? '', 'base64url').toString('latin1');
    const input = {
      commit,
      folder: path,
      recursive: false,
      after,
      limit: PAGE,
      withLastCommit: true,
      effort: EFFORT,
    };
    const listing = await remembered(place, ['folder', input], (signal) =>
      run({ ...place, signal }, 'listFolder', input),
    ).catch(async (error) => {
      if (!hasCode(error, 'no-entry')) throw error;
      await requireFile(place);
    });
    if (!listing) return { to: pathTo(place, 'blob', path) };
    const { files, next } = listing;
    const [{ commits, total }, readme] = await Promise.all([
      historyAt({ ...place, path: '' }, 0, 1),
      readmeAmong(place, files),
    ]);
    return repositoryScreen(
      place,
      'Files',
      toText(path),
      <>
        <Toolbar place={place} />
        <div class="card">
          <Latest place={place} commit={commits[0]} total={total} />
          <ul class="files">
            {[...files.filter((file) => file.isFolder), ...files.filter((file) => !file.isFolder)].map(
              (file) => (
                <FileRow place={place} file={file} />
              ),
            )}
          </ul>
        </div>
        <Pager next={next && Buffer.from(next, 'latin1').toString('base64url')} />
        {readme}
      </>,
    );
  },
};

function emptyScreen(place: Place): Screen {
  const { state, home, name, mayWrite } = place;
  return repositoryScreen(
    place,
    'Files',
    '',
    <div class="stack medium">
      <h2>{state.refs.size > 0 ? 'The default branch has no commits' : 'This repository is empty'}</h2>
      <div class="row">
        {mayWrite && [
          <Link class="button primary" to={pathTo(place, 'upload')}>
            Upload files
          </Link>,
          <Link class="button" to={pathTo(place, 'new')}>
            New file
          </Link>,
        ]}
        {state.refs.size > 0 && (
          <Link class="button" to={`${home}/branches`}>
            Branches and tags
          </Link>
        )}
      </div>
      <Card>
        {mayWrite ? (
          <UploadCommands name={name} />
        ) : (
          <DownloadCommands name={name} isPrivate={state.manifest.settings.private} />
        )}
      </Card>
    </div>,
  );
}

function Toolbar({ place }: { place: Place }) {
  const { home, name, state, revision, path, mayWrite, branch } = place;
  return (
    <div class="row toolbar">
      <RefPicker place={place} view="tree" />
      <Breadcrumbs place={place} />
      {mayWrite && branch && (
        <Menu label="Add files">
          <Link to={pathTo(place, 'upload', path)}>Upload files</Link>
          <Link to={pathTo(place, 'new', path)}>New file</Link>
        </Menu>
      )}
      <Menu kind="wide primary" label="Clone">
        <DownloadCommands name={name} isPrivate={state.manifest.settings.private} />
        <div class="row">
          {['zip', 'tar.gz'].map((format) => (
            <Link class="button" to={`${home}/archive/${encodePath(revision)}.${format}`}>
              <Icon name="download" /> Download .{format}
            </Link>
          ))}
        </div>
      </Menu>
    </div>
  );
}

function Latest({
  place,
  commit,
  total,
}: {
  place: Place;
  commit: CommitSummary | undefined;
  total: number | undefined;
}) {
  return (
    <div class="row bar">
      {commit && !place.path ? (
        <span class="grow clipped">
          <strong>{commit.author}</strong>{' '}
          <CommitLink opened={place} oid={commit.oid}>
            {subjectOf(commit.message)}
          </CommitLink>{' '}
          <span class="muted">
            <Time at={commit.time} />
          </span>
        </span>
      ) : (
        <strong class="grow clipped">{toText(nameOf(place.path))}</strong>
      )}
      <Link class="quiet" to={pathTo(place, 'commits', place.path)}>
        <Icon name="clock" /> {total && !place.path ? counted(total, 'commit') : 'History'}
      </Link>
    </div>
  );
}

function FileRow({ place, file }: { place: Place; file: FileInfo }) {
  const { path, isFolder, mode, oid, lfs, lastCommit } = file;
  const name = toText(nameOf(path));
  const isSubmodule = isFolder && (mode & 0o170000) !== MODES.tree;
  return (
    <li>
      <span class="name">
        <Icon name={isFolder ? 'folder' : 'file'} />
        {isSubmodule ? (
          <span class="clipped">{`${name} @ ${oid.slice(0, 7)}`}</span>
        ) : (
          <Link class="clipped" to={pathTo(place, isFolder ? 'tree' : 'blob', path)}>
            {name}
          </Link>
        )}
        {lfs && <Badge kind="lfs">LFS</Badge>}
        {kindOf(mode) === 'link' && <Badge>link</Badge>}
      </span>
      <span class="size">{!isFolder && showBytes(sizeOf(file))}</span>
      <span class="last clipped">
        {lastCommit && (
          <CommitLink opened={place} oid={lastCommit.oid}>
            {subjectOf(lastCommit.message)}
          </CommitLink>
        )}
      </span>
      <span class="when">{lastCommit && <Time at={lastCommit.time} />}</span>
    </li>
  );
}

async function readmeAmong(place: Place, files: readonly FileInfo[]) {
  const found = files.filter(
    ({ path, mode }) =>
      kindOf(mode) === 'file' && /^readme(\.(md|markdown|txt|rst|adoc))?$/i.test(nameOf(path)),
  );
  const file = found.find(({ path }) => isMarkdown(path)) ?? found[0];
  if (!file || (await absenceIn(place, file))) return undefined;
  const isWhole = sizeOf(file) <= MAX_TEXT;
  const text = textOf(await readStart(place, file, MAX_TEXT), isWhole);
  if (text === undefined) return undefined;
  const document = await documentOf(place, file, text);
  return (
    <article class="card">
      <div class="row bar">
        <Link class="quiet" to={pathTo(place, 'blob', file.path)}>
          <Icon name="file" /> {toText(nameOf(file.path))}
        </Link>
        {!isWhole && <span class="muted">Only the beginning is shown.</span>}
      </div>
      {document ? <DocumentView document={document} /> : <pre class="plain">{text}</pre>}
    </article>
  );
}
