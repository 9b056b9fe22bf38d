// One git service over one connection, as SSH and git:// both have it.

import type { Duplex } from 'node:stream';
import type { Caller } from '../accounts/caller.js';
import { PERMISSION_CACHE_MS } from '../accounts/directory.js';
import { GitpailError, quote } from '../errors.js';
import { type Operation, uploadWatcher } from '../lfs/batch.js';
import { advertiseReceivePack, advertiseUploadPack } from '../protocol/advertise.js';
import type { Exchange, ProtocolVersion } from '../protocol/exchange.js';
import { type LfsSession, serveLfsTransfer } from '../protocol/lfs-transfer.js';
import type { PacketReader } from '../protocol/packet-reader.js';
import { type PushReport, receivePack } from '../protocol/receive-pack.js';
import type { Service } from '../protocol/responder.js';
import { uploadArchive } from '../protocol/upload-archive.js';
import { uploadPackV0 } from '../protocol/upload-pack-v0.js';
import { readCommand, runCommand } from '../protocol/upload-pack-v2.js';
import { openForPush, openRepository } from '../repo/access.js';
import { REPOSITORY_TYPES, type RepositoryAddress } from '../repo/name.js';
import { type Excuse, exchangeOver } from './duplex.js';
import { toFailure } from './failure.js';
import { logOutcome, pushDetails } from './outcome.js';
import type { NodeServices } from './services.js';

export type SessionRequest = {
  readonly path: string;
  readonly version: ProtocolVersion;
  readonly identify: () => Promise<Caller>;
} & ({ readonly service: Service } | { readonly service: 'git-lfs-transfer'; readonly operation: Operation });

export interface Connection {
  readonly transport: 'ssh' | 'git';
  readonly client: string;
  readonly stream: Duplex;
  /** Says what the client wants, which it may have to read first. */
  readonly open: (reader: PacketReader) => Promise<SessionRequest>;
}

interface Session extends Exchange, Pick<LfsSession, 'explain'> {
  readonly awaitRequest: (excuse: Excuse) => Promise<boolean>;
}

const labelOf = (service: string) => service.replace('git-', '');

/** Resolves, to whether all went well, once the last byte is written. The caller then ends the stream. */
export async function serveSession(services: NodeServices, connection: Connection): Promise<boolean> {
  const { metrics, log, config } = services;
  const { transport, client, stream } = connection;
  const began = performance.now();
  const { exchange, traffic, discardRest, awaitRequest } = exchangeOver(stream, config.idleTimeoutMs);
  let request: SessionRequest | undefined;
  let user: string | undefined;
  let report: PushReport | undefined;
  let error: unknown;

  try {
    request = await connection.open(exchange.reader);
    const { identify } = request;
    const noteUser = async () => {
      const caller = await identify();
      user = caller?.name;
      return caller;
    };
    const { service, path } = request;
    const session: Session = {
      ...exchange,
      awaitRequest,
      explain(failure) {
        logOutcome(services, { transport, service: labelOf(service), path, client, user }, failure, false);
        return toFailure(failure);
      },
    };
    report = await dispatch(services, session, { ...request, identify: noteUser });
    error = report?.unpackError;
  } catch (thrown) {
    error = thrown;
    discardRest();
    await exchange.responder.fail(toFailure(error).message).catch(() => {});
  }
  discardRest();

  const service = labelOf(request?.service ?? 'other');
  metrics.sessions.inc({ transport, service });
  metrics.sessionReceivedBytes.inc({ transport }, traffic.received);
  metrics.sessionSentBytes.inc({ transport }, traffic.sent);
  const line = {
    transport,
    service,
    path: request?.path,
    ms: Math.round(performance.now() - began),
    ...traffic,
    client,
    user,
  };
  logOutcome({ metrics, log }, { ...line, ...pushDetails(report) }, error, exchange.signal.aborted);
  return error === undefined || error === report?.unpackError;
}

async function dispatch(
  services: NodeServices,
  exchange: Session,
  request: SessionRequest,
): Promise<PushReport | undefined> {
  const { packs } = services;
  const { reader, responder } = exchange;
  const { service, version, identify } = request;
  const address = addressOf(request.path);
  async function openToRead(maxAgeMs: number) {
    const { manifest } = await openRepository(services, await identify(), address, 'read', maxAgeMs);
    return { ...exchange, packs, state: manifest.state };
  }

  if (service === 'git-lfs-transfer') {
    // git-lfs opens several connections, and the rest are silent while one has a large file.
    const awaitRequest = (deadline = performance.now() + services.lfs.urlLifetimeMs) =>
      exchange.awaitRequest(async () => performance.now() < deadline);
    await serveLfsTransfer({
      ...exchange,
      awaitRequest,
      services,
      address,
      identify,
      operation: request.operation,
    });
    return undefined;
  }
  if (service === 'git-receive-pack') {
    const target = await openForPush(services, identify, address, 0);
    await responder.packets(
      advertiseReceivePack(target.repository.manifest.state, version, { mayBeOldGit: true }),
    );
    // Git now runs its pre-push hook, in which git-lfs may upload for hours, and may create the repository.
    if (!(await exchange.awaitRequest(uploadWatcher(services, target)))) return undefined;
    const isDraft = !target.repository.manifest.state.stored;
    return receivePack({
      ...exchange,
      packs,
      target: isDraft ? await target.reopen() : target,
      lfsRules: services.lfs.rules,
    });
  }
  if (service === 'git-upload-archive') {
    await uploadArchive(await openToRead(0));
    return undefined;
  }

  const reading = await openToRead(version === 2 ? PERMISSION_CACHE_MS : 0);
  await responder.packets(
    advertiseUploadPack(reading.state, version, {
      stateless: false,
      offloads: packs.presigner !== undefined,
    }),
  );
  if (version !== 2) await uploadPackV0(reading);
  // Each command is authorised and sees the refs afresh, as it would over HTTP.
  while (version === 2 && !(await reader.ended())) {
    const command = await readCommand(reader);
    if (!command) break;
    await runCommand(await openToRead(0), command);
  }
  return undefined;
}

/** `/team/app.git` comes from a URL, and `team/app.git` from the form with a colon. */
export function addressOf(path: string): RepositoryAddress {
  const [, plural, namespace, name] =
    /^(?:~?\/)?(?:([a-z]+)\/)?([^/]+)\/([^/]+?)(?:\.git)?\/?$/.exec(path) ?? [];
  const type = REPOSITORY_TYPES.find((each) => `${each}s` === plural);
  if (namespace && name && (type || !plural)) return { type, namespace, name };
  throw new GitpailError('not-found', `${quote(path)} is no repository: write NAMESPACE/NAME`);
}
