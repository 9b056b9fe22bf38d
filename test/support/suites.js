import { randomUUID } from 'node:crypto';
import { mkdtempSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, inject } from 'vitest';

/** A `describe` that is skipped where one of the system tools is absent. */
export function describeWith(...tools) {
  return describe.skipIf(!tools.every((tool) => inject('tools')[tool]));
}

/** An empty folder, removed when the whole run ends. */
export function tempDir() {
  return mkdtempSync(join(inject('root'), 't-'));
}

export function filesUnder(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)));
}

export function newBucketLocation() {
  return `s3://${inject('s3').S3_BUCKET}/${randomUUID()}`;
}

/** Declares a suite once for each kind of store. `declare` gets a function that gives an unused location. */
export function describeEachStore(title, tools, declare) {
  describeWith(...tools)(`${title}, in a folder`, () => declare(() => join(tempDir(), 'store')));
  describeWith('ceph', ...tools)(`${title}, in a bucket`, () => declare(newBucketLocation));
}
