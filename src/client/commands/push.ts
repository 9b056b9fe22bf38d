import { createReadStream } from 'node:fs';
import { GitpailError } from '../../errors.js';
import { lfsTracking } from '../../git/attributes/lfs-tracking.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX } from '../../git/ref-name.js';
import { Snapshot } from '../../git/snapshot/snapshot.js';
import { isFile } from '../../git/snapshot/tree.js';
import { pushRequest, readPushReport } from '../../protocol/push-client.js';
import { osPath } from '../files.js';
import { type LfsFile, LfsStore, lfsFilesAmong } from '../lfs/store.js';
import { skipsLfs } from '../lfs/supply.js';
import { NewFile } from '../new-file.js';
import { Link, parseRemoteUrl } from '../remote/link.js';
import { findOutgoing, type Outgoing } from '../remote/outgoing.js';
import { writeOutgoingPack } from '../remote/outgoing-pack.js';
import { isRejected, type RefUpdate } from '../remote/ref-update.js';
import {
  type Remote,
  remoteOf,
  setUpstream,
  trackingRefOf,
  type Upstream,
  upstreamOf,
  usualRemoteName,
} from '../remote/remotes.js';
import { Service } from '../remote/smart-http.js';
import type { Repository } from '../repository/repository.js';
import { offersOf, type PushPlanOptions, planPush } from './push-plan.js';

export interface PushOptions extends PushPlanOptions {
  /** A name or a URL. */
  readonly remote?: ByteString | undefined;
  readonly pushOptions?: readonly ByteString[] | undefined;
  readonly dryRun?: boolean | undefined;
}

export interface Pushed {
  readonly address: string;
  /** Some may have been rejected. */
  readonly updates: readonly RefUpdate[];
  /** The branches that have been given one. */
  readonly upstreams: ReadonlyMap<ByteString, Upstream>;
}

/** Gives a result for each of the remote's URLs. */
export async function* push(repository: Repository, given: PushOptions): AsyncGenerator<Pushed> {
  const { settings, context, head } = repository;
  const name =
    given.remote ??
    (head.branch && settings.get(`branch.${head.branch}.pushRemote`)) ??
    settings.get('remote.pushDefault') ??
    usualRemoteName(repository);
  if (!name)
    throw new GitpailError(
      'not-found',
      'No configured push destination: give a URL, or run gitpail remote add origin URL',
    );
  const remote = remoteOf(settings, name);
  const setsUpByItself =
    settings.isOn('push.autoSetupRemote') && !given.refspecs?.length && !upstreamOf(repository, head.branch);
  const options = { ...given, setUpstream: given.setUpstream || setsUpByItself };
  const offers = offersOf(repository, remote, options);

  for (const url of remote.pushUrls) {
    const link = new Link(context, parseRemoteUrl(url), settings);
    const service = await Service.open(link, 'git-receive-pack');
    if (service.advertised.format !== repository.format) {
      const formats = `is ${service.advertised.format}, and this repository's is ${repository.format}`;
      throw new GitpailError('remote', `the server's object format ${formats}`);
    }
    const theirs = (await service.listRefs([])).refs;
    const planned = planPush(repository, remote, offers, theirs, options);
    const updates = options.dryRun
      ? planned
      : await send(repository, { remote, service, theirs }, planned, options);
    const done = options.dryRun ? [] : updates.filter((update) => !isRejected(update));
    updateTrackingRefs(repository, remote, done);
    yield {
      address: link.address,
      updates,
      upstreams: setUpstreams(repository, remote, options.setUpstream ? done : []),
    };
  }
}

interface Receiver {
  readonly remote: Remote;
  readonly service: Service;
  readonly theirs: ReadonlyMap<ByteString, Oid>;
}

/** LFS objects go first, so that no ref ever points at what the server lacks. */
async function send(
  repository: Repository,
  receiver: Receiver,
  planned: RefUpdate[],
  options: PushOptions,
): Promise<RefUpdate[]> {
  const { context, objects } = repository;
  const { remote, service, theirs } = receiver;
  const { advertised } = service;
  const sent = new Set(planned.filter((update) => !isRejected(update) && update.result !== 'up-to-date'));
  if (sent.size === 0) return planned;
  const request = pushRequest(advertised, {
    updates: Array.from(sent, ({ target, from, to }) => ({ name: target, from, to })),
    atomic: options.atomic === true,
    options: options.pushOptions ?? [],
    shallow: [...repository.shallow],
  });
  const tips = [...sent].flatMap(({ to }) => to ?? []);
  const outgoing = await findOutgoing(repository, tips, [...theirs.values()]);
  const large = skipsLfs(context, 'PUSH') ? [] : lfsFilesIn(repository, outgoing, tips);
  if (large.length > 0)
    await (await import('../lfs/upload.js')).uploadLfsObjects(repository, large, remote, service.link);

  // With a file, the request has a length, which every server takes, and can be sent again with credentials.
  const reasonFor = await NewFile.during(objects.folder, async (file) => {
    file.write(Buffer.from(request, 'latin1'));
    const has = (capability: string) => advertised.capabilities.includes(capability);
    if (tips.length > 0)
      await writeOutgoingPack(
        repository,
        outgoing,
        { offsetDeltas: has('ofs-delta'), thin: !has('no-thin') },
        file,
      );
    async function* open(): AsyncGenerator<Buffer> {
      const advance = context.progress('Writing objects', file.length);
      for await (const chunk of createReadStream(osPath(file.path))) {
        yield chunk;
        advance(chunk.length);
      }
    }
    return service.ask({ length: file.length, open }, (reader) =>
      readPushReport(reader, advertised, service.listener),
    );
  });
  return planned.map((update) => {
    const reason = sent.has(update) ? reasonFor(update.target) : undefined;
    return reason === undefined ? update : { ...update, result: 'remote-rejected', reason };
  });
}

/** A file may look like a pointer and be none, as in a program's tests: it has no object here, and no rule tracks it. */
function lfsFilesIn(repository: Repository, { blobs }: Outgoing, tips: readonly Oid[]): LfsFile[] {
  const { objects, history } = repository;
  const store = new LfsStore(repository);
  const rules = history.commitsAmong(tips).map((tip) => {
    const snapshot = new Snapshot(objects, repository.treeOf(tip));
    return lfsTracking((path) => {
      const entry = snapshot.find(path);
      return isFile(entry) ? objects.read(entry.oid) : undefined;
    });
  });
  return lfsFilesAmong(repository, blobs).filter(
    (file) => store.has(file) || rules.some((tracks) => tracks(file.path)),
  );
}

function updateTrackingRefs({ refs }: Repository, remote: Remote, done: readonly RefUpdate[]): void {
  for (const { target, to } of done) {
    const name = trackingRefOf(remote, target);
    if (name && refs.get(name) !== to)
      refs.move({ name, from: refs.get(name), to, reason: 'update by push' });
  }
}

function setUpstreams(
  repository: Repository,
  remote: Remote,
  done: readonly RefUpdate[],
): Map<ByteString, Upstream> {
  const upstreams = new Map<ByteString, Upstream>();
  for (const { source = '', target } of done) {
    const ref = repository.refs.targetOf(source) ?? source;
    if (!ref.startsWith(BRANCH_PREFIX) || !target.startsWith(BRANCH_PREFIX)) continue;
    const [branch, upstream] = [
      ref.slice(BRANCH_PREFIX.length),
      { remote: remote.name, ref: target, tracking: trackingRefOf(remote, target) },
    ];
    setUpstream(repository, branch, upstream);
    upstreams.set(branch, upstream);
  }
  return upstreams;
}
