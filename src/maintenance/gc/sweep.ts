// Deletes the files in a repository's folder that its manifest does not lead to.
import { filesOf, idOfFile } from '../../repo/documents.js';
import { readLogParts } from '../../repo/ref-log.js';
import type { Repository } from '../../repo/repositories.js';
import type { RepositoryState } from '../../repo/state.js';
import type { Listed } from '../../store/store.js';
import { type Run, sizeOfAll } from './run.js';

const idOf = ({ key }: Listed) => idOfFile(key) ?? '';

/**
 * A retired file can never be named again, and waits only for its readers. A file that was never named may be one
 * that a writer is about to commit. So, having listed it, gc fences writers off before it looks at the manifest.
 */
export async function sweep(run: Run, repository: Repository, listed: readonly Listed[]): Promise<void> {
  const old = listed.filter((file) => idOf(file) && run.isPastGrace(file.modifiedAt));
  let { retired, orphaned } = await findUnused(run, await repository.manifest.refresh(), old);
  if (orphaned.length > 0 && !run.dryRun) {
    await repository.transactions.commit({ upkeep: 'fence' });
    ({ retired, orphaned } = await findUnused(run, repository.manifest.state, old));
  }
  const unused = [...retired, ...orphaned];
  await run.delete(unused);
  run.count('unusedFiles', unused.length, sizeOfAll(unused));
}

async function findUnused(run: Run, { manifest }: RepositoryState, files: readonly Listed[]) {
  const live = filesOf(manifest);
  const standing = new Map<string, 'needed' | 'retired' | 'orphaned'>(
    files.map((file) => [idOf(file), live.has(idOf(file)) ? 'needed' : 'orphaned']),
  );
  const mark = (id: string | null, value: 'needed' | 'retired') => {
    if (id && standing.get(id) === 'orphaned') standing.set(id, value);
  };
  if ([...standing.values()].includes('orphaned')) {
    for await (const { earlier, entries } of readLogParts(run.services.store, manifest)) {
      mark(earlier, 'needed');
      for (const { retired = [], time } of entries) {
        for (const id of retired) mark(id, run.isPastGrace(time) ? 'retired' : 'needed');
      }
    }
  }
  const those = (value: string) => files.filter((file) => standing.get(idOf(file)) === value);
  return { retired: those('retired'), orphaned: those('orphaned') };
}
