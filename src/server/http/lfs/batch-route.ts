// See docs/api/batch.md in git-lfs's source.
import { z } from 'zod';
import { GitpailError, quote } from '../../../errors.js';
import type { LfsObject } from '../../../git/lfs-pointer.js';
import { type Client, downloadAction, uploadActions } from '../../../lfs/actions.js';
import { faultOf, planDownloads, planUploads, type Verdict } from '../../../lfs/batch.js';
import { toFailure } from '../../failure.js';
import type { RepositoryRoutes } from '../repository-routes.js';
import { identify, isStockGitLfs, lfsJson, readBody } from './json.js';

/** Every client can do `basic`, and those that know parts look for them whatever the answer names. So `transfers` is not read. */
const batchBody = z.object({
  operation: z.enum(['upload', 'download']),
  objects: z.array(z.object({ oid: z.string(), size: z.number() })),
  hash_algo: z.string().nullish(),
  is_browser: z.boolean().nullish(),
});

export function lfsBatchRoute(routes: RepositoryRoutes): void {
  const { services } = routes;
  routes.on('POST', 'info/lfs/objects/batch', 'lfs-batch', async (c) => {
    const body = await readBody(services, c, batchBody);
    const { objects } = body;
    // The second spelling is that of the Hugging Face client for JavaScript.
    if (body.hash_algo && !/^sha_?256$/.test(body.hash_algo)) {
      throw new GitpailError('conflict', `the only hash algorithm is sha256, not ${quote(body.hash_algo)}`);
    }
    const faults = objects.map(faultOf);
    if (faults[0] && faults.every(Boolean)) throw faults[0];

    const address = routes.address(c);
    const kind = body.is_browser ? 'browser' : isStockGitLfs(c) ? 'git-lfs' : 'other';
    const client: Client = { kind, address, baseUrl: c.var.visitor.baseUrl };
    if (body.operation === 'upload') {
      const plan = await planUploads(services, () => identify(routes, c), address, objects);
      return lfsJson(c, await answer(plan.verdicts, uploadActions(services, client, plan)));
    }
    const verdicts = await planDownloads(services, await identify(routes, c), address, objects);
    const actionsFor = async (object: LfsObject) => ({
      download: await downloadAction(services, client, object),
    });
    return lfsJson(c, await answer(verdicts, actionsFor));
  });
}

/** `authenticated` keeps git-lfs from adding its credentials, which a bucket would refuse. */
async function answer(
  verdicts: readonly Verdict[],
  actionsFor: (object: LfsObject) => Promise<object>,
): Promise<object> {
  const objects = verdicts.map(async ({ verdict, ...object }) => {
    const known = { ...object, authenticated: true };
    if (verdict === 'present') return known;
    if (verdict === 'transfer') return { ...known, actions: await actionsFor(object) };
    return { ...known, error: { code: toFailure(verdict).status, message: verdict.message } };
  });
  return { transfer: 'basic', objects: await Promise.all(objects), hash_algo: 'sha256' };
}
