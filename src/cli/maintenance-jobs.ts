// The jobs that need the cache and the workers, as one module to load on demand.
export { exportRepository } from '../maintenance/export.js';
export { checkStore } from '../maintenance/fsck/check.js';
export { collectGarbage } from '../maintenance/gc/collect.js';
export { Journal } from '../maintenance/gc/journal.js';
export { migrateStore } from '../maintenance/migrate/migrate.js';
export { listRefLog } from '../maintenance/ref-log-views.js';
export { restoreRefs } from '../maintenance/restore.js';
export { openToWrite } from '../repo/access.js';
export { openPacks } from '../server/packs.js';
