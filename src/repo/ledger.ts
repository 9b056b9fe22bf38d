/**
 * What a repository takes is in its manifest, but reading them all is too much for a push. So a namespace has
 * a ledger: a copy of those figures, and a reservation for each upload under way.
 */
import { z } from 'zod';
import { GitpailError } from '../errors.js';
import { idSchema } from '../store/document.js';
import { sharedKind } from '../store/shared-document.js';
import type { Manifest } from './documents.js';

const RECOUNT_AFTER_MS = 60 * 60 * 1000;
/** Longer than a count takes. */
const KEEP_UNCOUNTED_MS = 10 * 60 * 1000;
const MAX_RESERVATIONS = 20_000;

const bytes = z.int().nonnegative();
const time = z.iso.datetime();
const schema = z.object({
  /** When `repositories` was last made complete. */
  countedAt: time.nullable(),
  repositories: z.record(idSchema, z.object({ sequence: z.int(), git: bytes, lfs: bytes, time })),
  reservations: z.record(z.string(), z.object({ bytes, expiresAt: time })),
});

export type Ledger = z.infer<typeof schema>;
export type Figures = Ledger['repositories'];

export const ledgers = sharedKind(1, schema);
export const BLANK_LEDGER: Ledger = { countedAt: null, repositories: {}, reservations: {} };

export interface Count {
  readonly figures: Figures;
  /** The ids of the repositories that are deleted, or are someone else's. */
  readonly others: ReadonlySet<string>;
}

export interface Usage {
  readonly git: number;
  readonly lfs: number;
  /** Uploads that have neither finished nor expired. */
  readonly pending: number;
  readonly total: number;
}

/**
 * Bytes, by the name of their reservation. To reserve under a name again takes no more room. One that begins
 * with a repository's id and a slash ends when that repository leaves the namespace.
 */
export type Wishes = ReadonlyMap<string, number>;

const ageOf = (then: string) => Date.now() - Date.parse(then);
const sum = <T>(items: Iterable<T>, sizeOf: (item: T) => number) =>
  [...items].reduce((total, item) => total + sizeOf(item), 0);

export function isCounted({ countedAt }: Ledger): boolean {
  return countedAt !== null && ageOf(countedAt) < RECOUNT_AFTER_MS;
}

export function bytesOf({ packs, lfs }: Manifest): { git: number; lfs: number } {
  return { git: sum(packs, ({ size }) => size), lfs: lfs.bytes };
}

export function figuresOf(manifests: readonly Manifest[]): Figures {
  const now = new Date().toISOString();
  return Object.fromEntries(
    manifests.map((each) => [each.id, { sequence: each.sequence, ...bytesOf(each), time: now }]),
  );
}

export function usageIn(ledger: Ledger): Usage {
  const figures = Object.values(ledger.repositories);
  const [git, lfs] = [sum(figures, (each) => each.git), sum(figures, (each) => each.lfs)];
  const pending = sum(Object.values(tidy(ledger).reservations), (each) => each.bytes);
  return { git, lfs, pending, total: git + lfs + pending };
}

export function hasUploadsTo(ledger: Ledger, repository: string): boolean {
  return Object.keys(tidy(ledger).reservations).some((name) => name.startsWith(`${repository}/`));
}

/** How much more room the wishes would take. */
export function growthBy(ledger: Ledger, wishes: Wishes): number {
  const { reservations } = tidy(ledger);
  return sum(wishes, ([name, size]) => Math.max(0, size - (reservations[name]?.bytes ?? 0)));
}

/** Gives the ledger itself if it covers the wishes already. */
export function withReservations(ledger: Ledger, wishes: Wishes, expiresAt: string): Ledger {
  const next = tidy(ledger);
  let changed = false;
  for (const [name, size] of wishes) {
    const held = next.reservations[name];
    if (held && held.bytes >= size && held.expiresAt >= expiresAt) continue;
    next.reservations[name] = { bytes: Math.max(size, held?.bytes ?? 0), expiresAt };
    changed = true;
  }
  if (Object.keys(next.reservations).length > MAX_RESERVATIONS) {
    throw new GitpailError(
      'rate-limited',
      `a namespace can have ${MAX_RESERVATIONS} unfinished uploads: finish some first`,
    );
  }
  return changed ? next : ledger;
}

/** Turns reservations into the figures that they led to. */
export function settled(ledger: Ledger, names: readonly string[], figures: Figures): Ledger {
  if (!names.some((name) => name in ledger.reservations)) return ledger;
  const next = tidy(ledger);
  for (const name of names) delete next.reservations[name];
  return { ...next, repositories: newerOf(next.repositories, figures) };
}

/** Takes a count that began when the ledger was `before`. What writers have noted since then may be newer. */
export function recounted(ledger: Ledger, before: Ledger, { figures, others }: Count): Ledger {
  const since = Object.entries(ledger.repositories).filter(
    ([id, { sequence }]) => sequence !== before.repositories[id]?.sequence,
  );
  return {
    countedAt: new Date().toISOString(),
    repositories: newerOf(figures, Object.fromEntries(since)),
    reservations: filter(
      ledger.reservations,
      (_, name) => !(name in before.reservations) || !others.has(name.split('/')[0] ?? ''),
    ),
  };
}

function newerOf(a: Figures, b: Figures): Figures {
  return { ...a, ...filter(b, ({ sequence }, id) => sequence >= (a[id]?.sequence ?? 0)) };
}

/** A copy without what has expired. Where nobody counts, as with no quota, figures expire too. */
function tidy(ledger: Ledger): Ledger {
  const keepsAll = isCounted(ledger);
  return {
    countedAt: ledger.countedAt,
    repositories: filter(ledger.repositories, (figure) => keepsAll || ageOf(figure.time) < KEEP_UNCOUNTED_MS),
    reservations: filter(ledger.reservations, ({ expiresAt }) => ageOf(expiresAt) < 0),
  };
}

function filter<T>(record: Record<string, T>, keep: (value: T, key: string) => boolean): Record<string, T> {
  return Object.fromEntries(Object.entries(record).filter(([key, value]) => keep(value, key)));
}
