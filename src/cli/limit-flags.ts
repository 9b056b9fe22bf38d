import { InvalidArgumentError, type Option } from 'commander';
import { flagOf, type LimitName, type Limits, USUAL_LIMITS } from '../limits.js';
import { showBytes } from '../units.js';
import { flag } from './arguments.js';
import { parsePositiveSize } from './lfs-flags.js';

const DESCRIPTIONS: Record<LimitName, string> = {
  maxPackSize: 'the largest pack in a push',
  maxObjectSize: 'the largest git object in a push',
  maxInflatedSize: 'the most that the objects of a push may add up to',
  maxObjects: 'the most objects in a push',
  maxDeltaDepth: 'the longest chain of deltas in a push',
  maxTreeDepth: 'the most folders within each other',
  maxRefs: 'the most refs in a repository',
  maxHaves: 'the most commits that a fetch may offer in one round',
  maxJsonSize: 'the largest JSON body',
  maxHeavyRequests: 'how many fetches, pushes, commits and archives run at once',
  maxQueuedRequests: 'how many more may wait',
};

const NAMES = Object.keys(DESCRIPTIONS) as LimitName[];

export function limitFlags(names = NAMES): Option[] {
  return names.map((name) => {
    const usual = USUAL_LIMITS[name];
    return name.endsWith('Size')
      ? flag(`${flagOf(name)} <size>`, DESCRIPTIONS[name])
          .argParser(parsePositiveSize)
          .default(usual, showBytes(usual))
      : flag(`${flagOf(name)} <count>`, DESCRIPTIONS[name])
          .argParser(wholeNumberFrom(name === 'maxQueuedRequests' ? 0 : 1))
          .default(usual);
  });
}

export function limitsOf(flags: Partial<Limits>): Limits {
  return Object.fromEntries(NAMES.map((name) => [name, flags[name] ?? USUAL_LIMITS[name]])) as Limits;
}

const wholeNumberFrom = (least: number) => (text: string) => {
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`Write a whole number from ${least}.`);
};
