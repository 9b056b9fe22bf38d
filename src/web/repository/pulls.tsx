// Pull requests.

import { GitpailError, hasCode } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX } from '../../git/ref-name.js';
import { run } from '../../repo/fetch.js';
import { refOfPull } from '../../repo/merged-pulls.js';
import { type Pull, type PullEvent, Pulls } from '../../repo/pulls.js';
import { findRevision, requireCommit } from '../../repo/revision.js';
import type { Posted } from '../form.js';
import { Badge, Card, Link, Pager, Rendered, Rows, Snippet, Tabs, Time } from '../parts/basics.js';
import { Area, Field, Form, Select, Submit } from '../parts/forms.js';
import { type Page, useVisit, type Visit } from '../visit.js';
import { ChangedFiles } from './changes.js';
import { rootsOf } from './content.js';
import { repositoryScreen, someRefs } from './frame.js';
import { CommitList } from './history.js';
import { type Opened, open, revisionOf, writingTo } from './open.js';

const PAGE = 50;
const MAX_COMMENT = 100_000;

const pullsOf = ({ visit, state }: Opened) => new Pulls(visit.services.store, state);

function commentIn(form: Posted, name: string): string {
  if (form.text(name).length > MAX_COMMENT)
    throw new GitpailError('too-large', `a comment can have ${MAX_COMMENT} characters`);
  return form.text(name);
}

export const pullsPage: Page = {
  async show(visit) {
    const opened = await open(visit);
    const { home, state, mayWrite } = opened;
    const showsOpen = visit.query.status !== 'closed';
    const start = Number(visit.query.cursor) || 0;
    const found = (await pullsOf(opened).list()).filter(({ status }) => (status === 'open') === showsOpen);
    const branches = someRefs(opened, BRANCH_PREFIX, 1000, (name) => name !== state.head);
    return repositoryScreen(
      opened,
      'Pull requests',
      'Pull requests',
      <>
        <Tabs
          label="Status"
          kind="pills"
          current={showsOpen ? 'Open' : 'Closed or merged'}
          links={[
            ['Open', `${home}/discussions`],
            ['Closed or merged', `${home}/discussions?status=closed`],
          ]}
        />
        <Rows empty={`There are no ${showsOpen ? 'open' : 'closed'} pull requests.`}>
          {found.slice(start, start + PAGE).map(({ number, title, status, author, createdAt }) => (
            <li>
              <div class="grow">
                <Link class="quiet" to={`${home}/discussions/${number}`}>
                  <strong>{title}</strong>
                </Link>
                <small>
                  #{number} · {author.name} · <Time at={createdAt} />
                </small>
              </div>
              <Badge kind={status}>{status}</Badge>
            </li>
          ))}
        </Rows>
        <Pager next={found.length > start + PAGE ? `${start + PAGE}` : undefined} />
        {mayWrite && branches.length > 0 && (
          <Card title="New pull request">
            <Form action="open">
              <div class="row pair">
                <Select
                  label="From the branch"
                  name="from"
                  choices={branches.map((ref) => [toText(ref), toText(revisionOf(opened, ref))] as const)}
                  hint="It goes into the default branch as it is now. Later pushes to it are not included."
                />
                <Field label="Title" name="title" required />
              </div>
              <Area label="Description" name="description" />
              <Submit>Open pull request</Submit>
            </Form>
          </Card>
        )}
      </>,
    );
  },
  actions: {
    async open(visit, form) {
      const opened = await open(visit, 'write');
      if (!form.text('title')) throw new GitpailError('bad-request', 'a pull request needs a title');
      const request = {
        title: form.text('title'),
        description: commentIn(form, 'description'),
        base: opened.state.head,
      };
      const { pull } = await pullsOf(opened).open(await writingTo(opened), request, (attempt) =>
        requireCommit(attempt, form.text('from')),
      );
      return { to: `${opened.home}/discussions/${pull.number}` };
    },
  },
};

async function openToChange(visit: Visit, form: Posted) {
  const opened = await open(visit, 'write');
  const pulls = pullsOf(opened);
  return {
    pulls,
    comment: commentIn(form, 'comment'),
    writing: await writingTo(opened),
    pull: await pulls.get(visit.params.number ?? ''),
  };
}

const tipOf = ({ state }: Opened, { number }: Pull) => state.refs.get(refOfPull(number))?.oid;

export const pullPage: Page = {
  async show(visit) {
    const opened = await open(visit);
    const pulls = pullsOf(opened);
    const pull = await pulls.get(visit.params.number ?? '');
    const { number, title, status, author, createdAt } = pull;
    const [tip, base] = [tipOf(opened, pull), await baseOf(opened, pull)];
    const [events, conflicts, proposal] = await Promise.all([
      pulls.eventsOf(pull),
      pulls.conflictsOf(opened, pull),
      tip && base ? run(opened, 'showProposal', { tip, base, isMerged: status === 'merged' }) : undefined,
    ]);
    const texts = events.map(({ what }) => ('comment' in what ? what.comment : ''));
    const roots = rootsOf({ ...opened, revision: refOfPull(number) }, '');
    const comments = texts.some(Boolean)
      ? await visit.services.renderer.run('renderComments', { texts, roots }, visit.signal)
      : [];
    return repositoryScreen(
      opened,
      'Pull requests',
      title,
      <>
        <div>
          <h2 class="large">
            {title} <span class="muted">#{number}</span>
          </h2>
          <p>
            <Badge kind={status}>{status}</Badge> {author.name} opened this <Time at={createdAt} />, for{' '}
            <code>{toText(revisionOf(opened, pull.base))}</code>
          </p>
        </div>
        {events.map((event, index) => (
          <Event event={event} html={comments?.[index]} />
        ))}
        {opened.mayWrite && (
          <Controls pull={pull} tip={tip} isEmpty={!proposal?.commits.length} conflicts={conflicts} />
        )}
        {proposal &&
          tip && [
            <CommitList opened={opened} commits={proposal.commits} />,
            <ChangedFiles opened={opened} commit={tip} changes={proposal} />,
          ]}
      </>,
    );
  },
  actions: {
    async comment(visit, form) {
      const { pulls, writing, pull, comment } = await openToChange(visit, form);
      if (!comment) throw new GitpailError('bad-request', 'the comment is empty');
      await pulls.comment(writing, pull, comment);
      return {};
    },
    async status(visit, form) {
      const { pulls, writing, pull, comment } = await openToChange(visit, form);
      await pulls.setStatus(writing, pull, form.choice('status', ['open', 'closed']));
      if (comment) await pulls.comment(writing, pull, comment);
      return {};
    },
    async merge(visit, form) {
      const { pulls, writing, pull, comment } = await openToChange(visit, form);
      await pulls.merge(writing, pull, form.text('tip'));
      if (comment) await pulls.comment(writing, pull, comment);
      return { notice: 'The pull request is merged' };
    },
  },
};

/** For one that is merged, the merge, unless that has been forced away. */
async function baseOf(opened: Opened, { mergeCommit, base }: Pull): Promise<Oid | undefined> {
  try {
    if (mergeCommit) return await findRevision(opened, mergeCommit);
  } catch (error) {
    if (!hasCode(error, 'no-revision')) throw error;
  }
  return opened.state.refs.get(base)?.oid;
}

function Event({ event: { author, createdAt, what }, html }: { event: PullEvent; html: string | undefined }) {
  const who = <strong>{author.name}</strong>;
  return 'status' in what ? (
    <p class="muted">
      {who} {what.status === 'open' ? 'reopened' : what.status} this <Time at={createdAt} />
    </p>
  ) : (
    <article class="card">
      <div class="bar">
        {who} <Time at={createdAt} />
      </div>
      {html === undefined ? (
        <pre class="plain">{what.comment}</pre>
      ) : (
        <Rendered kind="prose brief" html={html} />
      )}
    </article>
  );
}

/** One form, so that a comment goes with whichever button is pressed. */
function Controls({
  pull: { status, number },
  tip,
  isEmpty,
  conflicts,
}: {
  pull: Pull;
  tip: Oid | undefined;
  isEmpty: boolean;
  conflicts: readonly ByteString[];
}) {
  const { refused } = useVisit();
  return (
    <div class="halves">
      <Card>
        <Form action="comment" values={{ tip: tip ?? '', status: status === 'open' ? 'closed' : 'open' }}>
          <Area label="Comment" name="comment" rows={3} value={refused?.exact('comment')} />
          <div class="row">
            {status === 'open' && conflicts.length === 0 && !isEmpty && (
              <Submit action="merge">Merge pull request</Submit>
            )}
            <Submit kind="">Comment</Submit>
            {status !== 'merged' && (
              <Submit kind="" action="status">
                {status === 'open' ? 'Close' : 'Reopen'}
              </Submit>
            )}
          </div>
        </Form>
      </Card>
      {status !== 'merged' && (
        <Card>
          {conflicts.length > 0 && (
            <p class="bad">
              Merge it with git: there are conflicts in {conflicts.slice(0, 20).map(toText).join(', ')}.
            </p>
          )}
          <Snippet
            label="To work on it"
            text={`git fetch origin refs/pr/${number}:pr-${number}\ngit push origin pr-${number}:refs/pr/${number}`}
          />
        </Card>
      )}
    </div>
  );
}
