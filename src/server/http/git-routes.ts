// Git's smart HTTP protocol. See gitprotocol-http(5).
import { PERMISSION_CACHE_MS } from '../../accounts/directory.js';
import { GitpailError, quote } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { FLUSH, pktLine } from '../../git/pkt-line.js';
import { advertiseReceivePack, advertiseUploadPack } from '../../protocol/advertise.js';
import { type Exchange, requestedVersion } from '../../protocol/exchange.js';
import { sendListing } from '../../protocol/listing.js';
import { receivePack } from '../../protocol/receive-pack.js';
import type { Service } from '../../protocol/responder.js';
import { uploadArchive } from '../../protocol/upload-archive.js';
import { uploadPackV0 } from '../../protocol/upload-pack-v0.js';
import { readCommand, runCommand } from '../../protocol/upload-pack-v2.js';
import { openForPush } from '../../repo/access.js';
import type { RepositoryState } from '../../repo/state.js';
import { toFailure } from '../failure.js';
import { pushDetails } from '../outcome.js';
import type { HttpContext } from './context.js';
import { dumbRefs } from './dumb-routes.js';
import type { RepositoryRoutes } from './repository-routes.js';
import { streamExchange } from './stream.js';

type Run = (exchange: Exchange) => Promise<void>;

export function gitRoutes(routes: RepositoryRoutes): void {
  const { services } = routes;
  const { packs } = services;
  const versionOf = (c: HttpContext) => requestedVersion(c.req.header('Git-Protocol'));
  const openToWrite = (c: HttpContext, maxAgeMs: number) =>
    openForPush(services, c.var.visitor.identify, routes.address(c), maxAgeMs);

  /** `variant` is all that the list depends on besides the state. Version 2 of a fetch has no preamble. */
  function advertise(
    c: HttpContext,
    service: Service,
    state: RepositoryState,
    variant: unknown,
    list: () => Iterable<ByteString>,
  ): Promise<Response> {
    function* all(): Generator<ByteString> {
      if (service !== 'git-upload-pack' || versionOf(c) !== 2) yield pktLine(`# service=${service}`) + FLUSH;
      yield* list();
    }
    return streamExchange(c, `application/x-${service}-advertisement`, (exchange) =>
      sendListing({ ...exchange, packs, state }, { service, variant }, all),
    );
  }

  routes.on('GET', 'info/refs', 'info-refs', async (c) => {
    const service = c.req.query('service');
    const version = versionOf(c);
    if (service === undefined) return dumbRefs(c, (await routes.openToRead(c)).state);
    if (service === 'git-receive-pack') {
      const { repository } = await openToWrite(c, 0);
      const mayBeOldGit = /^git\/2\.(29|3\d|40)\./.test(c.req.header('User-Agent') ?? '');
      const { state } = repository.manifest;
      return advertise(c, service, state, [version, mayBeOldGit], () =>
        advertiseReceivePack(state, version, { mayBeOldGit }),
      );
    }
    if (service !== 'git-upload-pack') {
      throw new GitpailError('forbidden', `unknown service ${quote(service)}`);
    }
    // Version 2 lists no refs here, so it needs only the permission to read.
    const { state } = await routes.openToRead(c, version === 2 ? PERMISSION_CACHE_MS : 0);
    const offers = { stateless: true, offloads: packs.presigner !== undefined };
    return advertise(c, service, state, version, () => advertiseUploadPack(state, version, offers));
  });

  servePost(routes, 'git-upload-pack', async (c) => {
    const reading = await routes.openToRead(c);
    return async (exchange) => {
      if (versionOf(c) !== 2) return uploadPackV0({ ...exchange, ...reading });
      const command = await readCommand(exchange.reader);
      return command && runCommand({ ...exchange, ...reading }, command);
    };
  });

  servePost(routes, 'git-receive-pack', async (c) => {
    // The swap that ends a push is what checks its view of the refs.
    const target = await openToWrite(c, PERMISSION_CACHE_MS);
    return async (exchange) => {
      const report = await receivePack({ ...exchange, packs, target, lfsRules: services.lfs.rules });
      c.set('details', pushDetails(report));
      c.set('error', report?.unpackError);
    };
  });

  servePost(routes, 'git-upload-archive', async (c) => {
    const reading = await routes.openToRead(c);
    return (exchange) => uploadArchive({ ...exchange, ...reading });
  });
}

/** `open` authorises. Its refusals need their HTTP status, but a fault of the server's is told so that git prints it. */
function servePost(routes: RepositoryRoutes, service: Service, open: (c: HttpContext) => Promise<Run>): void {
  routes.on('POST', service, service.replace('git-', ''), async (c) => {
    const run = await open(c).catch((error): Run => {
      if (toFailure(error).status < 500) throw error;
      return ({ responder }) => {
        if (service === 'git-receive-pack') responder.beginData('side-band-64k');
        throw error;
      };
    });
    // A page on another site cannot make a browser send this type, and so cannot push with its saved password.
    const expected = `application/x-${service}-request`;
    if (c.req.header('Content-Type')?.split(';')[0]?.trim().toLowerCase() !== expected) {
      throw new GitpailError('bad-request', `the Content-Type must be ${expected}`);
    }
    return streamExchange(c, `application/x-${service}-result`, run);
  });
}
