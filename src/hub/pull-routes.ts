// Pull requests, which the Hub counts among its discussions. There are no other discussions here.
import { z } from 'zod';
import { sameName } from '../accounts/name.js';
import { toText } from '../git/byte-string.js';
import { type Pull, type PullEvent, Pulls } from '../repo/pulls.js';
import { requireCommit } from '../repo/revision.js';
import type { RepositoryState } from '../repo/state.js';
import type { Api, ApiRequest } from './api.js';
import { message, type RepositoryApi } from './repository-api.js';

const PAGE = 100;

const stamp = { author: z.object({ name: z.string() }), createdAt: z.iso.datetime() };
const eventView = z.object({
  id: z.string(),
  type: z.enum(['comment', 'status-change']),
  data: z.looseObject({}),
  ...stamp,
});
const pullView = z.object({
  num: z.int(),
  title: z.string(),
  status: z.enum(['open', 'closed', 'merged']),
  isPullRequest: z.literal(true),
  repo: z.object({ name: z.string(), type: z.string() }),
  ...stamp,
});
const detailsView = pullView.extend({
  events: z.array(eventView),
  filesWithConflicts: z.array(z.string()),
  changes: z.object({ base: z.string(), mergeCommitId: z.string().optional() }),
});
const listQuery = z.object({
  p: z.coerce.number().int().nonnegative().default(0).describe(`The page, of ${PAGE}`),
  type: z.enum(['all', 'discussion', 'pull_request']).default('all'),
  status: z.enum(['all', 'open', 'closed']).default('all'),
  author: z.string().optional(),
});
const newBody = z.object({
  title: message.trim().min(1),
  description: message.nullish(),
  pullRequest: z.literal(true, 'only pull requests are supported, and no other discussions'),
});
const comment = message.nullish();

export function pullRoutes(api: Api, repo: RepositoryApi): void {
  const all = `${repo.base}/discussions` as const;
  const one = `${all}/{number}` as const;
  const pullsIn = (state: RepositoryState) => new Pulls(repo.services.store, state);

  async function openToChange(request: ApiRequest<'namespace' | 'name' | 'number', unknown, unknown>) {
    const writing = await repo.toWrite(request);
    const pulls = pullsIn(writing.target.repository.manifest.state);
    return { writing, pulls, pull: await pulls.get(request.params.number) };
  }

  api.route(
    {
      method: 'get',
      path: all,
      summary: 'List pull requests, newest first',
      query: listQuery,
      result: z.object({ discussions: z.array(pullView), count: z.int(), start: z.int() }),
    },
    async (request) => {
      const { p, type, status, author } = request.query;
      const { state } = await repo.toRead(request);
      const found = (type === 'discussion' ? [] : await pullsIn(state).list())
        .filter((pull) => status === 'all' || (pull.status === 'open') === (status === 'open'))
        .filter((pull) => !author || sameName(pull.author.name, author));
      const start = p * PAGE;
      return {
        discussions: found.slice(start, start + PAGE).map((pull) => showPull(state, pull)),
        count: found.length,
        start,
      };
    },
  );

  api.route(
    {
      method: 'post',
      path: all,
      summary: 'Open a pull request for the default branch, with no commits yet',
      body: newBody,
      result: z.object({ num: z.int(), url: z.string() }),
    },
    async (request) => {
      const writing = await repo.toWrite(request);
      const { state } = writing.target.repository.manifest;
      const { title, description } = request.body;
      const { pull } = await pullsIn(state).open(
        writing,
        { title, description, base: state.head },
        (attempt) => requireCommit(attempt, 'HEAD'),
      );
      return { num: pull.number, url: `${repo.urlOf(request)}/discussions/${pull.number}` };
    },
  );

  api.route(
    { method: 'get', path: one, summary: 'Show a pull request', result: detailsView },
    async (request) => {
      const reading = await repo.toRead(request);
      const pulls = pullsIn(reading.state);
      const pull = await pulls.get(request.params.number);
      const [events, conflicts] = await Promise.all([pulls.eventsOf(pull), pulls.conflictsOf(reading, pull)]);
      return {
        ...showPull(reading.state, pull),
        events: events.map(showEvent),
        filesWithConflicts: conflicts.map(toText),
        changes: { base: toText(pull.base), mergeCommitId: pull.mergeCommit },
      };
    },
  );

  api.route(
    {
      method: 'post',
      path: `${one}/comment`,
      summary: 'Comment on it',
      body: z.object({ comment: message.min(1) }),
      result: z.object({ newMessage: eventView }),
    },
    async (request) => {
      const { writing, pulls, pull } = await openToChange(request);
      return { newMessage: showEvent(await pulls.comment(writing, pull, request.body.comment)) };
    },
  );

  api.route(
    {
      method: 'post',
      path: `${one}/status`,
      summary: 'Close it, or open it again',
      body: z.object({ status: z.enum(['open', 'closed']), comment }),
      result: z.object({ newStatus: eventView }),
    },
    async (request) => {
      const { writing, pulls, pull } = await openToChange(request);
      const event = await pulls.setStatus(writing, pull, request.body.status);
      if (request.body.comment) await pulls.comment(writing, pull, request.body.comment);
      return { newStatus: showEvent(event) };
    },
  );

  api.route(
    {
      method: 'post',
      path: `${one}/merge`,
      summary: 'Merge it. A conflict is a 409',
      body: z.object({ comment }).nullish(),
      result: z.object({ mergeCommitId: z.string() }),
    },
    async (request) => {
      const { writing, pulls, pull } = await openToChange(request);
      const mergeCommitId = await pulls.merge(writing, pull);
      if (request.body?.comment) await pulls.comment(writing, pull, request.body.comment);
      return { mergeCommitId };
    },
  );
}

function showPull(
  { manifest: { settings } }: RepositoryState,
  { number, title, status, author, createdAt }: Pull,
): z.infer<typeof pullView> {
  const repo = { name: `${settings.namespace}/${settings.name}`, type: settings.type };
  return { num: number, title, status, isPullRequest: true, repo, author: { name: author.name }, createdAt };
}

function showEvent({ id, author, createdAt, what }: PullEvent): z.infer<typeof eventView> {
  const common = { id, author: { name: author.name }, createdAt };
  if ('status' in what) return { ...common, type: 'status-change', data: what };
  return {
    ...common,
    type: 'comment',
    data: { edited: false, hidden: false, latest: { raw: what.comment } },
  };
}
