// Lists of commits, and one commit.
import type { PropsWithChildren } from 'hono/jsx';
import { GitpailError } from '../../errors.js';
import { toText } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { run } from '../../repo/fetch.js';
import type { CommitSummary } from '../../repo/jobs/history.js';
import { requireCommit } from '../../repo/revision.js';
import { decodeText } from '../../text.js';
import { counted, Link, Pager, Rows, Time } from '../parts/basics.js';
import type { Page } from '../visit.js';
import { ChangedFiles } from './changes.js';
import { Breadcrumbs, RefPicker, repositoryScreen } from './frame.js';
import { type Opened, open, openPlace, type Place, pathTo, remembered } from './open.js';

const PAGE = 50;
const MAX_MESSAGE = 100_000;

export const subjectOf = (message: string) =>
  message.trimStart().slice(0, 200).split('\n', 1)[0]?.trim() || '(no message)';

export function CommitLink({ opened, oid, children }: PropsWithChildren<{ opened: Opened; oid: Oid }>) {
  return (
    <Link class="quiet" to={`${opened.home}/commit/${oid}`}>
      {children ?? <code>{oid.slice(0, 7)}</code>}
    </Link>
  );
}

export function CommitList({ opened, commits }: { opened: Opened; commits: readonly CommitSummary[] }) {
  return (
    <Rows empty="There are no commits.">
      {commits.map(({ oid, author, time, message }) => (
        <li>
          <div class="grow">
            <CommitLink opened={opened} oid={oid}>
              <strong>{subjectOf(message)}</strong>
            </CommitLink>
            <small>
              {author.slice(0, 200)} · <Time at={time} />
            </small>
          </div>
          <CommitLink opened={opened} oid={oid} />
        </li>
      ))}
    </Rows>
  );
}

/** There is no total for a path, as that would take a walk of all history. */
export async function historyAt(
  place: Place,
  skip: number,
  limit: number,
): Promise<{ commits: CommitSummary[]; total?: number }> {
  const { commit, path } = place;
  if (!commit) return { commits: [] };
  const input = { commit, skip, limit };
  return remembered(place, ['history', input, path], async (signal) =>
    path
      ? { commits: await run({ ...place, signal }, 'listVersions', { ...input, path }) }
      : run({ ...place, signal }, 'listCommits', input),
  );
}

export const commitsPage: Page = {
  async show(visit) {
    const place = await openPlace(visit);
    const { cursor = '0' } = visit.query;
    if (!/^\d{1,9}$/.test(cursor))
      throw new GitpailError('bad-request', 'there is no such page of the history');
    const { commits, total } = await historyAt(place, Number(cursor), PAGE + 1);
    return repositoryScreen(
      place,
      'History',
      'History',
      <>
        <div class="row toolbar">
          <RefPicker place={place} view="commits" />
          <Breadcrumbs place={place} />
          {total !== undefined && <span class="muted">{counted(total, 'commit')}</span>}
        </div>
        <CommitList opened={place} commits={commits.slice(0, PAGE)} />
        <Pager next={commits.length > PAGE ? `${Number(cursor) + PAGE}` : undefined} />
      </>,
    );
  },
};

export const commitPage: Page = {
  async show(visit) {
    const opened = await open(visit);
    const oid = await requireCommit(opened, visit.params.commit ?? '');
    const { commit, ...changes } = await run(opened, 'showCommit', { oid });
    const { author, committer, parents } = commit;
    const message = decodeText(Buffer.from(commit.message, 'latin1')).trim().slice(0, MAX_MESSAGE);
    const subject = subjectOf(message);
    const rest = (message.startsWith(subject) ? message.slice(subject.length) : message).trim();
    return repositoryScreen(
      opened,
      'History',
      subject,
      <>
        <div class="card">
          <div class="padded">
            <div class="row">
              <h2 class="grow">{subject}</h2>
              <Link class="button small" to={pathTo({ ...opened, revision: oid }, 'tree')}>
                Browse files
              </Link>
            </div>
            {rest && <pre class="wrapped">{rest}</pre>}
          </div>
          <div class="row bar foot">
            <span class="grow">
              <strong title={toText(author.email)}>{toText(author.name)}</strong> <Time at={author.time} />
              {committer.name !== author.name && `, committed by ${toText(committer.name)}`}
            </span>
            {parents.slice(0, 20).map((parent) => (
              <span>
                parent <CommitLink opened={opened} oid={parent} />
              </span>
            ))}
            <span>
              commit <code>{oid}</code>
            </span>
          </div>
        </div>
        <ChangedFiles opened={opened} commit={oid} changes={changes} />
      </>,
    );
  },
};
