// What one request may ask of a node. docs/operations.md says how the defaults were chosen.
import { GitpailError } from './errors.js';
import { showBytes } from './units.js';

/** Each is a flag: `maxPackSize` is `--max-pack-size`. Those that end in `Size` are bytes. */
export const USUAL_LIMITS = {
  maxPackSize: 100e9,
  maxObjectSize: 20e9,
  maxInflatedSize: 1e12,
  maxObjects: 50_000_000,
  maxDeltaDepth: 4095,
  maxTreeDepth: 4096,
  maxRefs: 1_000_000,
  maxHaves: 500_000,
  maxJsonSize: 1024 * 1024,
  maxHeavyRequests: 256,
  maxQueuedRequests: 1024,
};

export type LimitName = keyof typeof USUAL_LIMITS;
export type Limits = Readonly<Record<LimitName, number>>;

export function flagOf(name: LimitName): string {
  return `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}

/** `subject` is what has too much: "the pack's size". */
export function describeExcess(limits: Limits, name: LimitName, subject: string): string {
  const most = name.endsWith('Size') ? showBytes(limits[name]) : limits[name];
  return `${subject} is over this server's limit of ${most} (${flagOf(name)})`;
}

export function enforceLimit(limits: Limits, name: LimitName, amount: number, subject: string): void {
  if (amount > limits[name]) throw new GitpailError('too-large', describeExcess(limits, name, subject));
}

/** For what is stored already. */
export const NO_LIMITS = Object.fromEntries(
  Object.keys(USUAL_LIMITS).map((name) => [name, Infinity]),
) as Limits;
