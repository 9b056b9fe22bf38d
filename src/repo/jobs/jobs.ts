import { deepen } from './deepen.js';
import { listDumbPacks, writeDumbFile } from './dumb-packs.js';
import { ingest } from './ingest.js';
import { negotiate } from './negotiate.js';
import { objectSizes } from './object-sizes.js';
import { planArchive } from './plan-archive.js';
import { planPack } from './plan-pack.js';
import { probePack } from './probe-pack.js';

/** All that a worker can do. Each job takes a workspace and plain data, and gives plain data. */
export const JOBS = {
  ingest,
  probePack,
  deepen,
  negotiate,
  planPack,
  objectSizes,
  planArchive,
  listDumbPacks,
  writeDumbFile,
};
