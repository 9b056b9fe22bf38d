import {
  checkCard,
  describePaths,
  extractBlob,
  inspectPaths,
  listFolder,
  readBlob,
  summarize,
} from './browse.js';
import { showCommit, showProposal } from './changes.js';
import { checkObjects } from './check-objects.js';
import { composeCommit } from './compose.js';
import { deepen } from './deepen.js';
import { listDumbPacks, writeDumbFile } from './dumb-packs.js';
import { findCommit, listCommits, listVersions } from './history.js';
import { ingest } from './ingest.js';
import { findLacking, listPointers, recentCommits } from './inventory.js';
import { mergeCommits } from './merge.js';
import { negotiate } from './negotiate.js';
import { objectSizes } from './object-sizes.js';
import { planArchive } from './plan-archive.js';
import { coversBasePack, planPack } from './plan-pack.js';
import { probePack } from './probe-pack.js';
import { repack } from './repack.js';
import { resurvey, survey } from './survey.js';
import { shareTable } from './table-cache.js';
import { unpackXet } from './unpack-xet.js';

/** All that a worker can do. Each job takes a workspace and plain data, and gives plain data. */
export const JOBS = {
  shareTable,
  ingest,
  probePack,
  deepen,
  negotiate,
  planPack,
  coversBasePack,
  objectSizes,
  planArchive,
  listDumbPacks,
  writeDumbFile,
  findCommit,
  listCommits,
  listFolder,
  describePaths,
  summarize,
  inspectPaths,
  extractBlob,
  readBlob,
  listVersions,
  showCommit,
  showProposal,
  checkCard,
  composeCommit,
  mergeCommits,
  unpackXet,
  findLacking,
  recentCommits,
  listPointers,
  repack,
  survey,
  resurvey,
  checkObjects,
};
