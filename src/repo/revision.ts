import type { ByteString } from '../git/byte-string.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../git/ref-name.js';
import type { Refs } from './ref-rules.js';
import type { Ref } from './ref-table.js';

/** Finds the ref that a short name means, by the precedence in gitrevisions(7): a tag comes before a branch. */
export function resolveRef({ refs, head }: Refs, name: ByteString): Ref | undefined {
  if (name === 'HEAD') return refs.get(head);
  const prefixes = ['', 'refs/', TAG_PREFIX, BRANCH_PREFIX, 'refs/remotes/'];
  return [...prefixes.map((prefix) => prefix + name), `refs/remotes/${name}/HEAD`]
    .map((each) => refs.get(each))
    .find(Boolean);
}
