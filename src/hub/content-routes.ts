// Reading a repository: its description, files and history.
import { z } from 'zod';
import { GitpailError } from '../errors.js';
import { fromText, toText } from '../git/byte-string.js';
import { type Reading, run } from '../repo/fetch.js';
import type { FileInfo } from '../repo/jobs/browse.js';
import type { CommitSummary } from '../repo/jobs/history.js';
import { findRevision } from '../repo/revision.js';
import { type Api, type ApiRequest, pageQuery } from './api.js';
import { infoAt, infoView } from './info.js';
import { flag, type RepositoryApi, repeated } from './repository-api.js';

const TREE_PAGE = 1000;
/** Each entry's last commit takes a search. */
const EXPANDED_PAGE = 100;
/** The last second of the year 9999, beyond which no client reads a date. */
const LATEST_TIME = 253_402_300_799;

const time = z.iso.datetime();
const entryView = z.object({
  type: z.enum(['file', 'directory']),
  path: z.string(),
  oid: z.string().describe("Git's id"),
  size: z.int(),
  lfs: z.object({ oid: z.string(), size: z.int(), pointerSize: z.int() }).optional(),
  lastCommit: z.object({ id: z.string(), title: z.string(), date: time }).optional(),
});
const commitView = z.object({
  id: z.string(),
  title: z.string(),
  message: z.string(),
  date: time,
  authors: z.array(z.object({ user: z.string() })),
});

const infoQuery = z.object({
  blobs: flag.describe("Also give each file's size and ids"),
  expand: repeated.describe('If given without siblings, the files are left out'),
});
const treeQuery = z.object({
  ...pageQuery.shape,
  limit: pageQuery.shape.limit.unwrap().optional(),
  recursive: flag,
  expand: flag,
});
const pathsBody = z.object({ paths: repeated, expand: z.union([z.boolean(), z.stringbool()]).nullish() });

export function contentRoutes(api: Api, repo: RepositoryApi): void {
  const { base, services } = repo;

  for (const path of [base, `${base}/revision/{revision}`] as const) {
    api.route(
      {
        method: 'get',
        path,
        summary: `Show a ${repo.type}, with its card and files`,
        query: infoQuery,
        result: infoView,
      },
      async (request) => {
        const { blobs, expand } = request.query;
        const reading = await repo.toRead(request);
        const commit = await findRevision(reading, request.params.revision ?? 'HEAD');
        const files = blobs
          ? 'details'
          : expand.length === 0 || expand.includes('siblings')
            ? 'paths'
            : 'none';
        return infoAt(services, reading, commit, files);
      },
    );
  }

  for (const path of [`${base}/tree/{revision}`, `${base}/tree/{revision}/{path+}`] as const) {
    api.route(
      { method: 'get', path, summary: 'List a folder', query: treeQuery, result: z.array(entryView) },
      async (request) => {
        const { recursive, expand, limit = TREE_PAGE } = request.query;
        const reading = await repo.toRead(request);
        const { commit, place } = await resume(reading, request);
        const { files, next } = await run(reading, 'listFolder', {
          commit,
          folder: pathOf(request.params.path ?? ''),
          recursive,
          after: Buffer.from(place, 'base64url').toString('latin1'),
          limit: Math.min(limit, expand ? EXPANDED_PAGE : TREE_PAGE),
          withLastCommit: expand,
        });
        return request.paged({
          items: files.map(showEntry),
          next: next && `${commit}.${Buffer.from(next, 'latin1').toString('base64url')}`,
        });
      },
    );
  }

  api.route(
    {
      method: 'post',
      path: `${base}/paths-info/{revision}`,
      summary: 'Describe those of some paths that exist',
      body: pathsBody,
      takesForm: true,
      result: z.array(entryView),
    },
    async (request) => {
      const reading = await repo.toRead(request);
      const commit = await findRevision(reading, request.params.revision);
      const paths = [...new Set(request.body.paths.map(pathOf))];
      return (
        await run(reading, 'describePaths', { commit, paths, withLastCommit: request.body.expand ?? false })
      ).map(showEntry);
    },
  );

  api.route(
    {
      method: 'get',
      path: `${base}/commits/{revision}`,
      summary: 'List commits, newest first',
      query: pageQuery,
      result: z.array(commitView),
    },
    async (request) => {
      const reading = await repo.toRead(request);
      const { commit, place } = await resume(reading, request);
      const [skip, { limit }] = [Number(place), request.query];
      if (!Number.isInteger(skip) || skip < 0) throw badCursor();
      const { commits, total } = commit
        ? await run(reading, 'listCommits', { commit, skip, limit })
        : { commits: [], total: 0 };
      request.setHeader('X-Total-Count', `${total}`);
      return request.paged({
        items: commits.map(showCommit),
        next: skip + limit < total ? `${commit}.${skip + limit}` : undefined,
      });
    },
  );
}

const badCursor = () => new GitpailError('bad-request', 'the cursor is not one that this server gave');

/** A cursor names its commit, so that all pages are of the same one. */
async function resume(
  reading: Reading,
  { params, query }: ApiRequest<'revision', { cursor: string }, unknown>,
) {
  const [, pinned, place = ''] = /^([0-9a-f]+)\.([\w-]+)$/.exec(query.cursor) ?? [];
  if (query.cursor && !pinned) throw badCursor();
  return { commit: await findRevision(reading, pinned ?? params.revision), place };
}

function pathOf(text: string): string {
  return fromText(text.split('/').filter(Boolean).join('/'));
}

function showEntry({ path, isFolder, oid, size, lfs, lastCommit }: FileInfo): z.infer<typeof entryView> {
  const last = lastCommit && showCommit(lastCommit);
  return {
    type: isFolder ? 'directory' : 'file',
    path: toText(path),
    oid,
    size: lfs?.size ?? size,
    lfs: lfs && { ...lfs, pointerSize: size },
    lastCommit: last && { id: last.id, title: last.title, date: last.date },
  };
}

function showCommit({ oid, author, time, message }: CommitSummary): z.infer<typeof commitView> {
  const [title = '', ...rest] = message.trim().split('\n');
  const date = new Date(Math.min(time, LATEST_TIME) * 1000).toISOString();
  return { id: oid, title: title.trim(), message: rest.join('\n').trim(), date, authors: [{ user: author }] };
}
