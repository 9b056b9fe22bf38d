import { z } from 'zod';

const amount = (what: string) => z.object({ count: z.int(), bytes: z.int() }).describe(what);

const amounts = z.object({
  mergedPacks: amount('Packs that were merged with others'),
  unreachableObjects: amount('Git objects that were left out of new packs'),
  releasedLfsObjects: amount('LFS objects that a repository ceased to hold'),
  unusedFiles: amount('Retired and orphaned packs, indexes and lists that were deleted'),
  repositories: amount('Deleted repositories that were removed for good'),
  lfsObjects: amount('LFS objects that were deleted'),
  uploads: amount('Pieces of abandoned uploads, and writes that were never finished'),
  xorbs: amount('Expired xorbs'),
});

export const gcReport = z.object({
  dryRun: z.boolean().describe('If so, the amounts are what would have been done'),
  startedAt: z.iso.datetime(),
  finishedAt: z.iso.datetime(),
  amounts,
  notes: z.array(z.string()).describe('What was left for another time'),
  problems: z.array(z.string()).describe('What failed'),
});

export type GcReport = z.infer<typeof gcReport>;
export type Amounts = GcReport['amounts'];

export function noAmounts(): Amounts {
  return Object.fromEntries(amounts.keyof().options.map((kind) => [kind, { count: 0, bytes: 0 }])) as Amounts;
}
