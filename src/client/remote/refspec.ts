// `+refs/heads/*:refs/remotes/origin/*`, and the short names of refs. See git-fetch(1).
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { show } from '../files.js';

export interface Refspec {
  readonly source: ByteString;
  readonly target: ByteString | undefined;
  readonly force: boolean;
}

export function parseRefspec(text: ByteString): Refspec {
  const [, plus, source = '', target] = /^(\+?)(.*?)(?::([^:]*))?$/s.exec(text) ?? [];
  const stars = (side: ByteString) => side.split('*').length - 1;
  if (source.startsWith('^') || stars(source) > 1 || (target && stars(target) !== stars(source))) {
    throw new GitpailError('bad-request', `invalid refspec ${show(text)}`);
  }
  return { source, target: target || undefined, force: plus === '+' };
}

/** What `to` makes of a name that `from` matches. Both have one star, or neither has. */
export function mapName(name: ByteString, from: ByteString, to: ByteString): ByteString | undefined {
  const [start = '', end] = from.split('*');
  if (end === undefined) return name === from ? to : undefined;
  if (!name.startsWith(start) || !name.slice(start.length).endsWith(end)) return undefined;
  return to.replace('*', () => name.slice(start.length, name.length - end.length));
}

/** The refs that a name can mean, in git's order of precedence. */
export function spellingsOf(name: ByteString): ByteString[] {
  return [
    ...['', 'refs/', 'refs/tags/', 'refs/heads/', 'refs/remotes/'].map((prefix) => prefix + name),
    `refs/remotes/${name}/HEAD`,
  ];
}

export function shortName(ref: ByteString): ByteString {
  return ref.replace(/^refs\/(heads|tags|remotes)\//, '');
}
