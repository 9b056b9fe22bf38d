// What the store remembers of gc: how the last run went, and by what policy the nodes run it.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { SharedDocument, sharedKind } from '../../store/shared-document.js';
import type { Store } from '../../store/store.js';
import { type Policy, USUAL_POLICY } from './policy.js';
import { type GcReport, gcReport } from './report.js';

const period = z.number().nonnegative();
const schema = z.object({
  /** Of the node that started last. The operator's commands go by it, so that no flag has to be repeated there. */
  policy: z
    .object({
      graceMs: period,
      restoreWindowMs: period,
      keepVersions: z.int().optional(),
      releaseUnreferenced: z.boolean(),
    })
    .nullable(),
  /** When the last run ended, or before there is one, when the first node started. */
  idleSince: z.iso.datetime().nullable(),
  lastRun: gcReport.nullable(),
});

type Notes = z.infer<typeof schema>;

const journals = sharedKind(1, schema);

export const JOURNAL_KEY = 'gc/journal.json';

export class Journal {
  readonly #document: SharedDocument<Notes>;

  constructor(store: Store) {
    this.#document = new SharedDocument(store, JOURNAL_KEY, journals, {
      policy: null,
      idleSince: null,
      lastRun: null,
    });
  }

  read(): Promise<Notes> {
    return this.#document.read();
  }

  async policy(): Promise<Policy> {
    return (await this.read()).policy ?? USUAL_POLICY;
  }

  async notePolicy(given: Policy): Promise<void> {
    await this.read();
    await this.#document.update((notes) =>
      isDeepStrictEqual({ keepVersions: undefined, ...notes.policy }, { keepVersions: undefined, ...given })
        ? notes
        : { ...notes, policy: given, idleSince: notes.idleSince ?? new Date().toISOString() },
    );
  }

  async noteRun(report: GcReport): Promise<GcReport> {
    if (!report.dryRun)
      await this.#document.update((notes) => ({ ...notes, idleSince: report.finishedAt, lastRun: report }));
    return report;
  }
}
