// git-lfs-transfer: all of LFS over one SSH command. See docs/proposals/ssh_adapter.md in git-lfs's source.
import type { Caller } from '../accounts/caller.js';
import { PERMISSION_CACHE_MS } from '../accounts/directory.js';
import { GitpailError, quote } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import { absenceOf, faultOf, type Operation, planDownloads, planUploads } from '../lfs/batch.js';
import {
  AlreadyLocked,
  createLock,
  type Lock,
  listLocks,
  listLocksForPush,
  removeLock,
} from '../lfs/locks.js';
import { readObject, storeObject } from '../lfs/objects.js';
import type { LfsServices } from '../lfs/services.js';
import { openRepository } from '../repo/access.js';
import type { RepositoryAddress } from '../repo/name.js';
import { begun } from '../waiting.js';
import type { Exchange } from './exchange.js';
import { type LfsCommand, type LfsReply, readLfsCommand, sendLfsReply } from './lfs-messages.js';

export interface LfsSession extends Exchange {
  readonly services: LfsServices;
  readonly address: RepositoryAddress;
  readonly operation: Operation;
  readonly identify: () => Promise<Caller>;
  /** Waits for the next command. False if the client has hung up. */
  readonly awaitRequest: () => Promise<boolean>;
  /** Logs a command's failure, and gives what the client may be told. */
  readonly explain: (error: unknown) => { readonly status: number; readonly message: string };
}

type Handler = (session: LfsSession, command: LfsCommand) => Promise<LfsReply>;

const OK: LfsReply = { status: 200 };

/** git-lfs says `list-lock` to list, and `list-locks` to verify. */
const ALWAYS: Record<string, Handler> = {
  version,
  batch,
  'list-lock': list,
  'list-locks': list,
  quit: async () => OK,
};
const HANDLERS: Record<Operation, ReadonlyMap<string, Handler>> = {
  download: new Map(Object.entries({ ...ALWAYS, 'get-object': getObject })),
  upload: new Map(
    Object.entries({ ...ALWAYS, 'put-object': putObject, 'verify-object': verifyObject, lock, unlock }),
  ),
};

/** Each command is authorised on its own, as it would be over HTTP. */
export async function serveLfsTransfer(session: LfsSession): Promise<void> {
  const { reader, responder } = session;
  await responder.packets([pktLine('version=1'), pktLine('locking'), FLUSH]);
  while (await session.awaitRequest()) {
    const command = await readLfsCommand(reader);
    const handle = HANDLERS[session.operation].get(command.verb) ?? unknown;
    const reply = await handle(session, command).catch(async (error): Promise<LfsReply> => {
      await command.body.skip();
      const { status, message } = session.explain(error);
      return { status, args: error instanceof AlreadyLocked ? argsOf(error.lock) : {}, lines: [message] };
    });
    await command.body.skip();
    await sendLfsReply(responder, reply);
    if (command.verb === 'quit') return;
  }
}

async function unknown({ operation }: LfsSession, { verb }: LfsCommand): Promise<LfsReply> {
  throw new GitpailError('bad-request', `${quote(verb)} is not a command for the operation ${operation}`);
}

async function version(_: LfsSession, { subject }: LfsCommand): Promise<LfsReply> {
  if (subject !== '1') throw new GitpailError('bad-request', `unknown version ${quote(subject)}`);
  return { ...OK, lines: [] };
}

async function batch(
  { services, address, operation, identify }: LfsSession,
  { args, body }: LfsCommand,
): Promise<LfsReply> {
  const objects = (await body.lines()).map((line) => checkedObject(...line.split(' ')));
  if ((args.get('hash-algo') ?? 'sha256') !== 'sha256') {
    throw new GitpailError('conflict', 'the only hash algorithm is sha256');
  }
  const verdicts =
    operation === 'upload'
      ? (await planUploads(services, identify, address, objects)).verdicts
      : await planDownloads(services, await identify(), address, objects);
  // There is no way to refuse one object here, and git-lfs passes over a `noop` in silence. So it is left to fail,
  // and when git-lfs asks again for only those that did, it is told why.
  const [first] = verdicts;
  if (first?.verdict instanceof Error && verdicts.every(({ verdict }) => verdict instanceof Error)) {
    throw first.verdict;
  }
  const lines = verdicts.map(
    ({ oid, size, verdict }) => `${oid} ${size} ${verdict === 'present' ? 'noop' : operation}`,
  );
  return { ...OK, args: { 'hash-algo': 'sha256' }, lines };
}

async function getObject(session: LfsSession, { subject, args }: LfsCommand): Promise<LfsReply> {
  const { oid, size } = await findObject(session, 'read', subject, args.get('size'));
  return {
    ...OK,
    args: { size },
    data: await begun(readObject(session.services, oid, 0, size)),
  };
}

async function putObject(
  { services, address, identify }: LfsSession,
  { subject, args, body }: LfsCommand,
): Promise<LfsReply> {
  const object = checkedObject(subject, args.get('size'));
  const repository = await openRepository(services, await identify(), address, 'write', PERMISSION_CACHE_MS);
  await storeObject(services, repository, object, body.chunks());
  return { ...OK, lines: [] };
}

async function verifyObject(session: LfsSession, { subject, args }: LfsCommand): Promise<LfsReply> {
  await findObject(session, 'write', subject, args.get('size'));
  return OK;
}

/** Fails unless the repository holds it. */
async function findObject(
  { services, address, identify }: LfsSession,
  need: 'read' | 'write',
  oid: string,
  size?: string,
): Promise<LfsObject> {
  checkedObject(oid, size ?? '0');
  const table = await (await openRepository(services, await identify(), address, need)).manifest.lfsTable();
  const object = { oid, size: Number(size ?? table.find(oid)?.size ?? 0) };
  const absence = absenceOf(table, object);
  if (absence) throw absence;
  return object;
}

function checkedObject(oid = '', size = ''): LfsObject {
  const object = { oid, size: /^\d+$/.test(size) ? Number(size) : Number.NaN };
  const fault = faultOf(object);
  if (fault) throw fault;
  return object;
}

async function lock({ services, address, identify }: LfsSession, { args }: LfsCommand): Promise<LfsReply> {
  return {
    status: 201,
    args: argsOf(await createLock(services, await identify(), address, args.get('path') ?? '')),
  };
}

async function unlock(
  { services, address, identify }: LfsSession,
  { subject, args }: LfsCommand,
): Promise<LfsReply> {
  const force = args.get('force') === 'true' || 'if-admin';
  return { ...OK, args: argsOf(await removeLock(services, await identify(), address, subject, force)) };
}

async function list(
  { services, address, operation, identify }: LfsSession,
  { args }: LfsCommand,
): Promise<LfsReply> {
  const caller = await identify();
  const limit = Number.parseInt(args.get('limit') ?? '0', 10);
  const query = { path: args.get('path'), id: args.get('id'), cursor: args.get('cursor'), limit };
  const { items, next } = await (operation === 'upload' ? listLocksForPush : listLocks)(
    services,
    caller,
    address,
    query,
  );
  const lines = items.flatMap(({ id, path, lockedAt, owner }) => [
    `lock ${id}`,
    `path ${id} ${path}`,
    `locked-at ${id} ${lockedAt}`,
    `ownername ${id} ${owner.name}`,
    `owner ${id} ${owner.id === caller?.id ? 'ours' : 'theirs'}`,
  ]);
  return { ...OK, args: { 'next-cursor': next }, lines };
}

function argsOf({ id, path, lockedAt, owner }: Lock): LfsReply['args'] {
  return { id, path, 'locked-at': lockedAt, ownername: owner.name };
}
