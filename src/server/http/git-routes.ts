// Git's smart HTTP protocol. See gitprotocol-http(5).
import { Hono } from 'hono';
import { PERMISSION_CACHE_MS } from '../../accounts/directory.js';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { FLUSH, pktLine } from '../../git/pkt-line.js';
import { advertiseReceivePack, advertiseUploadPack } from '../../protocol/advertise.js';
import { requestedVersion } from '../../protocol/exchange.js';
import { receivePack } from '../../protocol/receive-pack.js';
import type { Service } from '../../protocol/responder.js';
import { uploadPackV0 } from '../../protocol/upload-pack-v0.js';
import { uploadPackV2 } from '../../protocol/upload-pack-v2.js';
import { openForPush, openRepository } from '../../repo/access.js';
import { REPOSITORY_TYPES, type RepositoryAddress, type RepositoryType } from '../../repo/name.js';
import type { PushTarget } from '../../repo/push.js';
import type { RepositoryState } from '../../repo/state.js';
import { toFailure } from '../failure.js';
import type { HttpContext, HttpEnv, HttpServices } from './context.js';
import { streamExchange } from './stream.js';

export function gitRoutes(services: HttpServices): Hono<HttpEnv> {
  const app = new Hono<HttpEnv>();
  for (const type of [undefined, ...REPOSITORY_TYPES]) {
    const routes = new GitRoutes(services, type);
    const base = `${type ? `/${type}s` : ''}/:namespace/:name`;
    app.get(`${base}/info/refs`, (c) => routes.advertise(c));
    app.post(`${base}/git-upload-pack`, (c) => post(c, 'git-upload-pack', () => routes.uploadPack(c)));
    app.post(`${base}/git-receive-pack`, (c) => post(c, 'git-receive-pack', () => routes.receivePack(c)));
  }
  return app;
}

/** The handlers under one form of repository URL. */
class GitRoutes {
  readonly #services: HttpServices;
  readonly #type: RepositoryType | undefined;

  constructor(services: HttpServices, type: RepositoryType | undefined) {
    this.#services = services;
    this.#type = type;
  }

  async advertise(c: HttpContext): Promise<Response> {
    c.set('route', 'info-refs');
    const service = c.req.query('service');
    const version = requestedVersion(c.req.header('Git-Protocol'));

    if (service === 'git-receive-pack') {
      const target = await this.#openToWrite(c, 0);
      return sendAdvertisement(c, service, advertiseReceivePack(target.repository.manifest.state, version));
    }
    if (service !== 'git-upload-pack') {
      throw new GitpailError(
        'forbidden',
        'only smart HTTP is served: ask for git-upload-pack or git-receive-pack',
      );
    }
    // Version 2 lists no refs here, so it needs only the permission to read.
    const state = await this.#openToRead(c, version === 2 ? PERMISSION_CACHE_MS : 0);
    return sendAdvertisement(c, service, advertiseUploadPack(state, version), { preamble: version !== 2 });
  }

  async uploadPack(c: HttpContext): Promise<Response> {
    const { packs } = this.#services;
    const state = await this.#openToRead(c, 0);
    requireContentType(c, 'git-upload-pack');
    const uploadPack = requestedVersion(c.req.header('Git-Protocol')) === 2 ? uploadPackV2 : uploadPackV0;
    return streamExchange(c, 'git-upload-pack', 'result', (exchange) =>
      uploadPack({ ...exchange, packs, state }),
    );
  }

  async receivePack(c: HttpContext): Promise<Response> {
    const { packs } = this.#services;
    // The swap that ends a push is what checks its view of the refs.
    const target = await this.#openToWrite(c, PERMISSION_CACHE_MS);
    requireContentType(c, 'git-receive-pack');
    return streamExchange(c, 'git-receive-pack', 'result', async (exchange) => {
      const report = await receivePack({ ...exchange, packs, target });
      if (!report) return;
      const { updates, refusals, unpackError } = report;
      const [refused] = refusals.values();
      c.set('details', { refsUpdated: updates.length - refusals.size, refused });
      c.set('error', unpackError);
    });
  }

  async #openToRead(c: HttpContext, maxAgeMs: number): Promise<RepositoryState> {
    const caller = await c.var.visitor.identify();
    return (await openRepository(this.#services, caller, this.#address(c), 'read', maxAgeMs)).manifest.state;
  }

  #openToWrite(c: HttpContext, maxAgeMs: number): Promise<PushTarget> {
    return openForPush(this.#services, c.var.visitor.identify, this.#address(c), maxAgeMs);
  }

  #address(c: HttpContext): RepositoryAddress {
    const { namespace = '', name = '' } = c.req.param() as Record<string, string>;
    return { type: this.#type, namespace, name: name.replace(/\.git$/, '') };
  }
}

/** A refusal needs its HTTP status, but a fault of the server's is better told in a way that git prints. */
async function post(c: HttpContext, service: Service, handle: () => Promise<Response>): Promise<Response> {
  c.set('route', service.replace('git-', ''));
  try {
    return await handle();
  } catch (error) {
    if (toFailure(error).status < 500) throw error;
    return streamExchange(c, service, 'result', () => Promise.reject(error));
  }
}

function sendAdvertisement(
  c: HttpContext,
  service: Service,
  packets: Iterable<ByteString>,
  { preamble = true } = {},
): Promise<Response> {
  function* all(): Generator<ByteString> {
    if (preamble) yield pktLine(`# service=${service}`) + FLUSH;
    yield* packets;
  }
  return streamExchange(c, service, 'advertisement', ({ responder }) => responder.packets(all()));
}

/** A page on another site cannot make a browser send this type, and so cannot push with its saved password. */
function requireContentType(c: HttpContext, service: Service): void {
  const expected = `application/x-${service}-request`;
  if (c.req.header('Content-Type')?.split(';')[0]?.trim().toLowerCase() !== expected) {
    throw new GitpailError('bad-request', `the Content-Type must be ${expected}`);
  }
}
