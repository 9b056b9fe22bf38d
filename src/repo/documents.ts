// What a repository keeps in the store, and under which keys. docs/storage-format.md describes each field.
import { z } from 'zod';
import { accountRef } from '../accounts/documents.js';
import { OBJECT_FORMATS } from '../git/object-id.js';
import { DocumentKind, idSchema } from '../store/document.js';
import { settingsSchema } from './settings.js';

const oid = z.string().regex(/^([0-9a-f]{40}|[0-9a-f]{64})$/);
const count = z.int().nonnegative();

/** With no `oid`, the ref is deleted. `peeled` is what an annotated tag finally points at. */
const refRecord = z.object({ name: z.string(), oid: oid.optional(), peeled: oid.optional() });

const packRecord = z.object({
  id: idSchema,
  size: count,
  objects: count,
  graphSize: count,
  /** A small graph file, in base64. It is then not stored on its own. */
  graph: z.base64().optional(),
});

const lfsRecord = z.object({
  oid: z.string().regex(/^[0-9a-f]{64}$/),
  size: count,
  /** When the repository lost the object, or else when a writer last counted on it, to within an hour. */
  time: z.iso.datetime(),
  /** Set once gc has released it: how many versions of each path were being kept, or UNREFERENCED. */
  collected: z.int().positive().optional(),
});

/** No commit pointed to the object. */
export const UNREFERENCED = 2 ** 32 - 1;

/** lfs-table.ts explains it. */
const lfsList = z.object({
  /** Of all the objects that are held. */
  bytes: count,
  /** Oldest first. */
  segments: z.array(z.object({ id: idSchema, count })),
  recent: z.array(lfsRecord),
});

export const NO_LFS_OBJECTS: LfsList = { bytes: 0, segments: [], recent: [] };

const loggedTransaction = z.object({
  actor: accountRef,
  updates: z.array(z.object({ name: z.string(), old: oid.nullable(), new: oid.nullable() })),
  /** The settings that changed, with their new values. */
  settings: settingsSchema.partial().optional(),
  pushOptions: z.array(z.string()).optional(),
});

/** One swap of the manifest. */
const logEntry = z.object({
  sequence: count,
  nonce: idSchema,
  time: z.iso.datetime(),
  transactions: z.array(loggedTransaction),
  /** The ids of the packs, snapshots and LFS segments that the manifest ceased to name. */
  retired: z.array(idSchema).optional(),
});

/** The newest entries, oldest first, and the id of the segment that holds those before them. */
const log = z.object({ earlier: idSchema.nullable(), entries: z.array(logEntry) });

const manifest = z.object({
  id: idSchema,
  sequence: count,
  objectFormat: z.enum(OBJECT_FORMATS),
  settings: settingsSchema,
  /** When a ref last changed. Format 1 does not say. */
  modifiedAt: z.iso.datetime().optional(),
  refSnapshot: idSchema.nullable(),
  /** What has changed since the snapshot, sorted by name. */
  refs: z.array(refRecord),
  /** Oldest first. A pack links only to objects in itself and in the packs before it. */
  packs: z.array(packRecord),
  /** Format 1 has neither of these. */
  lfs: lfsList.default(NO_LFS_OBJECTS),
  mergedPulls: z.array(z.tuple([count, count])).default([]),
  /** upkeep.ts explains it. Formats 1 and 2 have none. */
  epoch: count.default(0),
  /** Set once gc has begun to remove a deleted repository. */
  purged: z.literal(true).optional(),
  log,
});

export type RefRecord = z.infer<typeof refRecord>;
export type PackRecord = z.infer<typeof packRecord>;
export type LfsRecord = z.infer<typeof lfsRecord>;
export type LfsList = z.infer<typeof lfsList>;
export type LoggedTransaction = z.infer<typeof loggedTransaction>;
export type LogEntry = z.infer<typeof logEntry>;
export type RefLog = z.infer<typeof log>;
export type Manifest = z.infer<typeof manifest>;

export const manifests = new DocumentKind(3, manifest);
export const refSnapshots = new DocumentKind(1, z.object({ refs: z.array(refRecord) }));
export const logSegments = new DocumentKind(3, log);

export type PackFile = 'pack' | 'idx' | 'graph';

export const REPOSITORIES_PREFIX = 'repos/';

export const keys = {
  folder: (repository: string) => `repos/${repository}/`,
  lease: (repository: string) => `repos/${repository}/lease.json`,
  deliveries: (repository: string) => `repos/${repository}/deliveries.json`,
  manifest: (repository: string) => `repos/${repository}/manifest.json`,
  refSnapshot: (repository: string, id: string) => `repos/${repository}/refs/${id}.json`,
  logSegment: (repository: string, id: string) => `repos/${repository}/log/${id}.json`,
  lfsSegment: (repository: string, id: string) => `repos/${repository}/lfs-lists/${id}.list`,
  pulls: (repository: string) => `repos/${repository}/pulls.json`,
  pullEvents: (repository: string, id: string) => `repos/${repository}/pulls/${id}.json`,
  pack: (repository: string, id: string, file: PackFile) => `repos/${repository}/packs/pack-${id}.${file}`,
};

/** The keys of the immutable files that a manifest names, by their ids. Older segments of the log are not among them. */
export function filesOf({ id: repository, packs, refSnapshot, lfs }: Manifest): Map<string, string[]> {
  const files = new Map<string, string[]>();
  for (const { id, graph } of packs) {
    const stored: PackFile[] = graph ? ['pack', 'idx'] : ['pack', 'idx', 'graph'];
    files.set(
      id,
      stored.map((file) => keys.pack(repository, id, file)),
    );
  }
  for (const { id } of lfs.segments) files.set(id, [keys.lfsSegment(repository, id)]);
  return refSnapshot ? files.set(refSnapshot, [keys.refSnapshot(repository, refSnapshot)]) : files;
}

/** Undefined for any key but that of one of a repository's immutable files. */
export function idOfFile(key: string): string | undefined {
  return /^repos\/\w+\/(?:packs\/pack-|refs\/|log\/|lfs-lists\/)([0-9a-f]{32})\.\w+$/.exec(key)?.[1];
}

export const isImmutable = (key: string) => idOfFile(key) !== undefined;
