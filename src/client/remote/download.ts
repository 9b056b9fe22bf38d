// Brings objects from a server into the repository. No ref is touched.
import { GitpailError, hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { asBuffer } from '../../git/io/local.js';
import type { Oid } from '../../git/object-id.js';
import { isValidRefName, TAG_PREFIX } from '../../git/ref-name.js';
import type { RefListing } from '../../protocol/client-answers.js';
import { NewFile } from '../new-file.js';
import type { Repository } from '../repository/repository.js';
import { Indexer } from './indexer.js';
import { findOutgoing } from './outgoing.js';
import type { Service } from './smart-http.js';

/** Besides the tips, in case the server knows none of those. */
const RECENT_HAVES = 256;
const LARGE_PACK = 256 * 1024;
/** What git asks for to get all of history. */
export const ENDLESS_DEPTH = 2 ** 31 - 1;

export interface Download {
  readonly listing: RefListing;
  readonly wants: readonly Oid[];
  readonly depth?: number | undefined;
  /** Whether the server's tags of what is here afterwards are to come too. */
  readonly followsTags: boolean;
}

/** Returns the tags that were followed, and that have no ref here yet. */
export async function download(
  repository: Repository,
  service: Service,
  wish: Download,
): Promise<Map<ByteString, Oid>> {
  const { objects, refs, format } = repository;
  const { listing, depth, followsTags } = wish;
  if (service.advertised.format !== format) {
    throw new GitpailError(
      'remote',
      `the server's object format is ${service.advertised.format}, and this repository's is ${format}`,
    );
  }
  const local = refs.list();
  const whole = new Set(local.values());
  const lacking = async (oids: Iterable<Oid>) => {
    const wants: Oid[] = [];
    for (const oid of new Set(oids)) if (!(await isWhole(repository, oid, whole))) wants.push(oid);
    return wants;
  };
  await receive(
    repository,
    service,
    { ...wish, wants: depth ? [...new Set(wish.wants)] : await lacking(wish.wants) },
    whole,
  );
  for (const oid of wish.wants) whole.add(oid);

  const isNew = (name: ByteString) =>
    followsTags && name.startsWith(TAG_PREFIX) && isValidRefName(name) && !local.has(name);
  const tags = new Map(
    [...listing.refs].filter(([name, oid]) => isNew(name) && objects.has(listing.peeled.get(name) ?? oid)),
  );
  await receive(repository, service, { wants: await lacking(tags.values()), followsTags: false }, whole);
  return tags;
}

/** An object that no ref reaches may be all that an interrupted git left of its history. */
async function isWhole(repository: Repository, oid: Oid, whole: Set<Oid>): Promise<boolean> {
  const { objects } = repository;
  if (whole.has(oid) || !objects.has(oid)) return whole.has(oid);
  // A pack is only ever there with all that it needs.
  if (objects.placeOf(oid)) return true;
  try {
    return [...(await findOutgoing(repository, [oid], [...whole])).objects.keys()].every((each) =>
      objects.has(each),
    );
  } catch (error) {
    if (hasCode(error, 'missing-object')) return false;
    throw error;
  }
}

async function receive(
  repository: Repository,
  service: Service,
  wish: Omit<Download, 'listing'>,
  whole: ReadonlySet<Oid>,
): Promise<void> {
  const { objects, context, folder } = repository;
  const { wants, depth, followsTags } = wish;
  if (wants.length === 0) return;
  const shallow = [...repository.shallow].filter((oid) => objects.has(oid));
  const told = { shallow: [] as Oid[], deepened: [] as Oid[] };
  const chunks = service.fetchPack(
    { wants, haves: havesOf(repository, whole), shallow, depth, includesTags: followsTags },
    (oid, isShallow) => (isShallow ? told.shallow : told.deepened).push(oid),
  );

  const indexer = new Indexer();
  // The pack of a clone is likely to be large, and the thread can start while the server plans it.
  if (whole.size === 0) indexer.expectLarge();
  const packs = `${objects.folder}/pack`;
  await NewFile.during(packs, async (pack) => {
    const advance = context.progress('Receiving objects');
    for await (const chunk of chunks) {
      pack.write(chunk);
      advance(chunk.length);
      if (pack.length > LARGE_PACK) indexer.expectLarge();
    }
    context.progress('Indexing objects');
    const mayLackParents = [...shallow, ...told.shallow, ...service.advertised.shallow].filter(
      (oid) => !told.deepened.includes(oid),
    );
    const { checksum, count, index, cutOff } = await indexer.index(
      { repository: folder, path: pack.path, shallow: mayLackParents },
      context.signal,
    );

    // In this order, a commit is never there without either its parents or its mark.
    repository.changeShallow([...cutOff, ...(depth ? told.shallow : [])], []);
    if (count === 0) return;
    pack.install(`${packs}/pack-${checksum}.pack`, { isReadOnly: true });
    await NewFile.during(packs, (file) => {
      file.write(asBuffer(index));
      file.install(`${packs}/pack-${checksum}.idx`, { isReadOnly: true });
    });
    objects.rescan();
  }).finally(() => indexer.close());

  const needed = [...wants, ...told.deepened.flatMap((oid) => repository.history.storedParents(oid))];
  const absent = needed.find((oid) => !objects.has(oid));
  if (absent) throw new GitpailError('remote', `the server did not send ${absent}`);
  repository.changeShallow([], told.deepened);
}

function havesOf({ history }: Repository, whole: ReadonlySet<Oid>): Oid[] {
  const tips = history.commitsAmong(whole);
  const haves = new Set(tips);
  let recent = 0;
  for (const { oid } of history.walk(tips)) {
    if (++recent > RECENT_HAVES) break;
    haves.add(oid);
  }
  return [...haves];
}
