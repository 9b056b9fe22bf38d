import { z } from 'zod';
import { gcReport } from '../maintenance/gc/report.js';
import { listRefLog, loggedView, restoredView } from '../maintenance/ref-log-views.js';
import { restoreRefs } from '../maintenance/restore.js';
import { parseMoment } from '../times.js';
import { type Api, pageQuery } from './api.js';
import { type RepositoryApi, repeated } from './repository-api.js';
import type { HubServices } from './services.js';

export function gcRoutes(api: Api, { authorizer, collector }: HubServices): void {
  api.route(
    {
      method: 'post',
      path: '/api/gc',
      summary: 'Run gc, and wait for its report',
      body: z.strictObject({ dryRun: z.boolean().default(false) }).prefault({}),
      result: gcReport,
    },
    async ({ caller, body }) => {
      await authorizer.authorize(caller, { on: 'server', need: 'write' });
      return collector.run(body.dryRun);
    },
  );
  api.route(
    {
      method: 'get',
      path: '/api/gc',
      summary: 'Show the report of the last gc, wherever it ran',
      result: z.object({ lastRun: gcReport.nullable() }),
    },
    async ({ caller }) => {
      await authorizer.authorize(caller, { on: 'server', need: 'read' });
      return { lastRun: (await collector.journal.read()).lastRun };
    },
  );
}

const restoreBody = z
  .strictObject({
    at: z.iso.datetime({ offset: true }).transform(parseMoment).optional(),
    before: z
      .int()
      .positive()
      .optional()
      .describe('In place of a time: the sequence of the first entry to undo'),
    refs: z.array(z.string()).max(1000).default([]).describe('With none, all but those of pull requests'),
    dryRun: z.boolean().default(false),
  })
  .refine(({ at, before }) => (at === undefined) !== (before === undefined), 'give either at or before');

export function refLogRoutes(api: Api, repo: RepositoryApi): void {
  const { base, services } = repo;
  api.route(
    {
      method: 'get',
      path: `${base}/ref-log`,
      summary: 'List the changes to refs, newest first',
      query: pageQuery.extend({ ref: repeated }),
      result: z.array(loggedView),
    },
    async (request) => {
      // It names commits that were forced away, of which a reader is told nothing.
      const { state } = await repo.toRead(request, 'write');
      return request.paged(
        await listRefLog(services.store, state.manifest, { ...request.query, refs: request.query.ref }),
      );
    },
  );
  api.route(
    {
      method: 'post',
      path: `${base}/restore`,
      summary: 'Put refs back as they stood',
      body: restoreBody,
      result: restoredView,
    },
    async (request) => {
      const { at, before = 0, refs, dryRun } = request.body;
      const to = at ? { at } : { before };
      const windowMs = services.collector.policy.restoreWindowMs;
      return restoreRefs(services.store, await repo.toWrite(request), { to, refs, dryRun, windowMs });
    },
  );
}
