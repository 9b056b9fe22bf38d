// What a pusher is told about large files. A push is never refused or rewritten for their sake.
import { quote } from '../errors.js';
import { toText } from '../git/byte-string.js';
import type { Pushed } from '../repo/push.js';
import { showBytes } from '../units.js';

const MAX_NAMED = 5;

export async function adviceOn({ repository, files }: Pushed, thresholdBytes: number): Promise<string[]> {
  const large = files.large.toSorted((a, b) => b.size - a.size);
  // The push is durable by now, and must not be reported as failed. Its swap has brought the state up to date.
  const table =
    files.pointers.length > 0 ? await repository.manifest.lfsTable().catch(() => undefined) : undefined;
  const dangling = table ? files.pointers.filter(({ oid, size }) => table.held(oid)?.size !== size) : [];
  return [
    ...paragraph(
      'hint',
      large.map(({ path, size }) => `${quote(toText(path))} has ${showBytes(size)}, and is not in Git LFS`),
      `files from ${showBytes(thresholdBytes)} belong there: see git lfs track, or git lfs migrate import`,
    ),
    ...paragraph(
      'warning',
      dangling.map(
        ({ path, oid }) =>
          `${quote(toText(path))} points to the LFS object ${oid}, which ${table?.explainAbsence(oid)}`,
      ),
      'a clone cannot check such a file out: run git lfs push --all REMOTE',
    ),
  ];
}

function paragraph(kind: string, findings: readonly string[], advice: string): string[] {
  if (findings.length === 0) return [];
  const more = findings.length > MAX_NAMED ? [`and ${findings.length - MAX_NAMED} more like it`] : [];
  return [...findings.slice(0, MAX_NAMED), ...more, advice].map((line) => `${kind}: ${line}`);
}
