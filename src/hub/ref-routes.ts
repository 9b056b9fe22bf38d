import { z } from 'zod';
import { toText } from '../git/byte-string.js';
import { BRANCH_PREFIX, PULL_PREFIX, TAG_PREFIX } from '../git/ref-name.js';
import { createBranch, createTag, deleteRef, squashBranch } from '../repo/refs.js';
import type { Api } from './api.js';
import { flag, message, type RepositoryApi } from './repository-api.js';

const refList = z.array(z.object({ name: z.string(), ref: z.string(), targetCommit: z.string() }));
const refsView = z.object({
  branches: refList,
  tags: refList,
  converts: refList,
  pullRequests: refList.optional(),
});
const branchBody = z.object({
  startingPoint: z.string().nullish().describe('By default, the default branch'),
  emptyBranch: z.boolean().nullish().describe('Begin a new history, with no files'),
  overwrite: z.boolean().nullish(),
});

export function refRoutes(api: Api, repo: RepositoryApi): void {
  const { base } = repo;

  api.route(
    {
      method: 'get',
      path: `${base}/refs`,
      summary: 'List branches and tags',
      query: z.object({ include_prs: flag }),
      result: refsView,
    },
    async (request) => {
      const { refs } = (await repo.toRead(request)).state;
      const under = (prefix: string) =>
        Array.from(refs.list(prefix), ({ name, oid, peeled }) => ({
          name: toText(name.slice(prefix.length)),
          ref: toText(name),
          targetCommit: peeled ?? oid,
        }));
      const pullRequests = request.query.include_prs ? under(PULL_PREFIX) : undefined;
      return {
        branches: under(BRANCH_PREFIX),
        tags: under(TAG_PREFIX),
        converts: under('refs/convert/'),
        pullRequests,
      };
    },
  );

  api.route(
    {
      method: 'post',
      path: `${base}/branch/{branch}`,
      summary: 'Create a branch',
      body: branchBody.prefault({}),
    },
    async (request) => {
      const { startingPoint, emptyBranch, overwrite } = request.body;
      const from = emptyBranch ? null : (startingPoint ?? 'HEAD');
      await createBranch(await repo.toWrite(request), {
        name: request.params.branch,
        from,
        overwrite: overwrite ?? false,
      });
    },
  );

  api.route(
    { method: 'delete', path: `${base}/branch/{branch}`, summary: 'Delete a branch' },
    async (request) => deleteRef(await repo.toWrite(request), 'branch', request.params.branch),
  );

  const tag = `${base}/tag/{revision}` as const;
  api.route(
    {
      method: 'post',
      path: tag,
      summary: 'Tag a revision',
      body: z.object({ tag: z.string(), message: message.nullish() }),
    },
    async (request) =>
      createTag(
        await repo.toWrite(request),
        request.body.tag,
        request.params.revision,
        request.body.message ?? undefined,
      ),
  );

  api.route({ method: 'delete', path: tag, summary: 'Delete the tag of this name' }, async (request) =>
    deleteRef(await repo.toWrite(request), 'tag', request.params.revision),
  );

  api.route(
    {
      method: 'post',
      path: `${base}/super-squash/{branch}`,
      summary: "Replace a branch's history by one commit",
      body: z.object({ message: message.nullish() }).prefault({}),
      result: z.object({ commitId: z.string() }),
    },
    async (request) => ({
      commitId: await squashBranch(
        await repo.toWrite(request),
        request.params.branch,
        request.body.message || 'Squash the history',
      ),
    }),
  );
}
