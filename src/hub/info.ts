// A repository at a revision, as the Hugging Face Hub describes one.
import { z } from 'zod';
import { toText } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import { labelsOf } from '../repo/card.js';
import { type Reading, run } from '../repo/fetch.js';
import type { Summary } from '../repo/jobs/browse.js';
import type { Repository } from '../repo/repositories.js';
import { hasTagsOf, retag } from '../repo/tags.js';
import { repositoryView, showRepository } from '../repo/views.js';
import type { HubServices } from './services.js';

const sibling = z.object({
  rfilename: z.string(),
  size: z.int().optional(),
  blobId: z.string().optional(),
  lfs: z.object({ sha256: z.string(), size: z.int(), pointerSize: z.int() }).optional(),
});

export const infoView = repositoryView.extend({
  sha: z.string().nullable().describe('The commit; null if there is none yet'),
  cardData: z.record(z.string(), z.unknown()).optional().describe('The front matter of README.md'),
  library_name: z.string().optional(),
  siblings: z.array(sibling).optional().describe('All the files'),
});

export type InfoView = z.infer<typeof infoView>;

export async function infoAt(
  { repositories }: HubServices,
  reading: Reading & { readonly repository: Repository },
  commit: Oid | undefined,
  files: 'none' | 'paths' | 'details',
): Promise<InfoView> {
  const { state, packs, repository } = reading;
  const summary = await run(reading, 'summarize', { commit, files });
  const { card } = summary;
  const view = showRepository(state);
  if (commit === view.sha && !hasTagsOf(state, card)) await retag(repositories, packs, repository);
  const { tags, pipelineTag } = labelsOf(view.type, card);
  return {
    ...view,
    sha: commit ?? null,
    tags,
    cardData: card,
    pipeline_tag: pipelineTag,
    library_name: typeof card?.library_name === 'string' ? card.library_name : undefined,
    siblings: files === 'none' ? undefined : siblingsIn(summary),
  };
}

function siblingsIn({ paths, details }: Summary): z.infer<typeof sibling>[] {
  return paths.map((path, index) => {
    const file = details[index];
    if (!file) return { rfilename: toText(path) };
    const lfs = file.lfs && { sha256: file.lfs.oid, size: file.lfs.size, pointerSize: file.size };
    return { rfilename: toText(path), size: lfs?.size ?? file.size, blobId: file.oid, lfs };
  });
}
