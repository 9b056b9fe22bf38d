// The steps of an upload: check the card, ask how to send each file, send the large ones, and commit.

import { join } from 'node:path';
import { z } from 'zod';
import { GitpailError, hasCode } from '../errors.js';
import { checkPath } from '../git/snapshot/path.js';
import { run } from '../repo/fetch.js';
import { belongsInLfs, lfsRulesOf, mayBeInLfs } from '../repo/lfs-rules.js';
import type { LfsTable } from '../repo/lfs-table.js';
import { ownerOf } from '../repo/quotas.js';
import type { Repository } from '../repo/repositories.js';
import { branchToWrite } from '../repo/revision.js';
import type { Api } from './api.js';
import { makeCommit } from './commit.js';
import { jsonLinesOf, MAX_INLINE, readCommit } from './commit-body.js';
import { flag, type RepositoryApi } from './repository-api.js';
import type { HubServices } from './services.js';
import { grantSession } from './xet/session.js';

const preuploadBody = z.object({
  files: z.array(z.object({ path: z.string(), size: z.int().nonnegative() })).max(5000),
  gitIgnore: z.string().nullish().describe("In place of the repository's own"),
});
const preuploadView = z.object({
  files: z.array(
    z.object({
      path: z.string(),
      uploadMode: z.enum(['lfs', 'regular']),
      shouldIgnore: z.boolean(),
      oid: z
        .string()
        .optional()
        .describe("The present file's SHA-256 if it is in LFS, or else its blob's id"),
    }),
  ),
});

/** Python shows the messages in `errors`. */
export class InvalidCard extends GitpailError {}

export function cardRoute(api: Api, { authorizer, packs }: HubServices): void {
  api.route(
    {
      method: 'post',
      path: '/api/validate-yaml',
      summary: "Check a card's front matter",
      body: z.object({ content: z.string() }),
      isBulky: true,
    },
    async ({ caller, body, raw }) => {
      await authorizer.authorize(caller, { on: 'public' });
      await packs.compute('checkCard', { text: body.content }, raw.signal).catch((error) => {
        throw hasCode(error, 'bad-request') ? new InvalidCard('bad-request', error.message) : error;
      });
    },
  );
}

export function commitRoutes(api: Api, repo: RepositoryApi): void {
  const { base, services } = repo;

  api.route(
    {
      method: 'post',
      path: `${base}/preupload/{revision}`,
      summary: 'Say how each file is to be sent',
      body: preuploadBody,
      isBulky: true,
      result: preuploadView,
    },
    async (request) => {
      const { repository, ...reading } = await repo.toRead(request, 'write');
      const { state } = reading;
      const { files, gitIgnore } = request.body;
      const paths = files.map(({ path }) => checkPath(path));
      const commit = state.refs.get(branchToWrite(state, request.params.revision))?.oid;
      const prospects = await run(reading, 'inspectPaths', {
        commit,
        paths,
        ignoreFile: gitIgnore ?? undefined,
      });
      const rules = lfsRulesOf(services.lfs.rules, state.manifest.settings.lfs);
      const table = await repository.manifest.lfsTable();

      const incoming: number[] = [];
      const answers = files.map(({ path, size }, index) => {
        const [bytes = '', { present, tracked, ignored = false } = {}] = [paths[index], prospects[index]];
        const inLfs =
          size > 0 && mayBeInLfs(bytes) && (tracked || size > MAX_INLINE || belongsInLfs(rules, bytes, size));
        if (inLfs && !ignored && present?.lfs?.size !== size) incoming.push(size);
        // Python leaves out a file with this id, which must not keep an object that is missing from being uploaded.
        const oid = present?.lfs ? table.held(present.lfs.oid)?.oid : present?.oid;
        return {
          path,
          uploadMode: inLfs ? ('lfs' as const) : ('regular' as const),
          shouldIgnore: ignored,
          oid,
        };
      });
      // This is the last step before the bytes move, and the last whose refusal a Xet client shows.
      await requireRoom(services, repository, table, incoming);
      return { files: answers };
    },
  );

  api.route(
    {
      method: 'get',
      path: `${base}/xet-write-token/{revision}`,
      summary: 'Get the URL and the token for a Xet upload. The revision is not read',
      result: z.object({ casUrl: z.string(), accessToken: z.string(), exp: z.int() }),
    },
    async (request) => {
      const session = await grantSession(
        services,
        (await repo.toWrite(request)).target,
        request.visitor.baseUrl,
      );
      // Older clients read these.
      request.setHeader('X-Xet-Cas-Url', session.casUrl);
      request.setHeader('X-Xet-Access-Token', session.accessToken);
      request.setHeader('X-Xet-Token-Expiration', `${session.exp}`);
      return session;
    },
  );

  api.route(
    {
      method: 'post',
      path: `${base}/commit/{revision}`,
      summary:
        'Commit, from lines of JSON: a header, then file, lfsFile, deletedFile and deletedFolder lines',
      query: z.object({ create_pr: flag }),
      result: z.object({
        commitOid: z.string(),
        commitUrl: z.string(),
        pullRequestUrl: z.string().optional(),
      }),
    },
    async (request) => {
      const writing = await repo.toWrite(request);
      const destination = { revision: request.params.revision, asPull: request.query.create_pr };
      const { gate, scratch } = services.packs;
      const { oid, pull } = await gate.pass(writing.signal, () =>
        scratch.use(async (folder) => {
          const commit = await readCommit(jsonLinesOf(request.raw), join(folder, 'contents'));
          return makeCommit(services, await request.visitor.identify(), writing, destination, commit);
        }),
      );
      const url = repo.urlOf(request);
      return {
        commitOid: oid,
        commitUrl: `${url}/commit/${oid}`,
        pullRequestUrl: pull ? `${url}/discussions/${pull}` : undefined,
      };
    },
  );
}

/** Only sizes are known as yet. A file may be one that the repository has, if it has any of that size. */
async function requireRoom(
  { quotas }: HubServices,
  repository: Repository,
  table: LfsTable,
  sizes: readonly number[],
): Promise<void> {
  const requireFor = (files: readonly number[]) =>
    quotas.requireRoom(
      ownerOf(repository),
      files.reduce((sum, size) => sum + size, 0),
    );
  await requireFor(sizes).catch((error) => {
    if (!hasCode(error, 'over-quota')) throw error;
    const known = table.sizes();
    return requireFor(sizes.filter((size) => !known.has(size)));
  });
}
