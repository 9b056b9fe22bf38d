// Which pull requests are merged is in the manifest, so that no commit can slip in between a merge and its record.
import type { ByteString } from '../git/byte-string.js';
import { PULL_PREFIX } from '../git/ref-name.js';

/** Runs of numbers, each as its first and last, in order. */
export type MergedPulls = [number, number][];

/** How the refusal of an update to a merged one's ref begins. */
export const MERGED = 'the pull request is merged';

export const refOfPull = (number: number): ByteString => `${PULL_PREFIX}${number}`;

/** Zero for any other ref. */
export function pullOfRef(name: ByteString): number {
  return name.startsWith(PULL_PREFIX) ? Number(/^[1-9]\d{0,8}$/.exec(name.slice(PULL_PREFIX.length))) : 0;
}

export function isMerged(runs: MergedPulls, number: number): boolean {
  return runs.some(([first, last]) => first <= number && number <= last);
}

export function withMerged(runs: MergedPulls, number: number): MergedPulls {
  const [first] = runs.find(([, end]) => end === number - 1) ?? [number];
  const [, last = number] = runs.find(([start]) => start === number + 1) ?? [];
  return [...runs.filter(([, end]) => end < first), [first, last], ...runs.filter(([start]) => start > last)];
}
