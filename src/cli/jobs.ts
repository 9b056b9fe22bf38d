// All that the operator's commands call, as one module to load on demand.
export { withoutLimits } from '../accounts/caller.js';
export * from '../accounts/organizations.js';
export * from '../accounts/ssh-keys.js';
export * from '../accounts/tokens.js';
export * from '../accounts/users.js';
export { openRepository } from '../repo/access.js';
export * from '../repo/configure.js';
export * from '../repo/lifecycle.js';
export * from '../repo/listing.js';
export * from '../repo/usage.js';
export { showRepository } from '../repo/views.js';
export { openRecords } from '../server/records.js';
export { connect, openStore } from '../store/open.js';
