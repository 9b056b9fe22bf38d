// A change as `git diff` prints it. See "GENERATING PATCH TEXT WITH -P" in git-diff(1).
import type { ByteString } from '../byte-string.js';
import type { Oid } from '../object-id.js';
import { type Blobs, diffFile } from './blobs.js';
import { type FileChange, letterOf } from './changes.js';
import { headerOfHunk } from './hunks.js';

export interface PatchStyle {
  readonly context: number;
  readonly quote: (path: ByteString) => ByteString;
  readonly abbreviate: (oid: Oid) => string;
}

export const showMode = (mode: number) => mode.toString(8).padStart(6, '0');

export function formatPatch(blobs: Blobs, change: FileChange, style: PatchStyle): ByteString {
  const { path, before, after, similarity } = change;
  if (letterOf(change) === 'T') {
    return (
      formatPatch(blobs, { ...change, after: undefined }, style) +
      formatPatch(blobs, { ...change, before: undefined }, style)
    );
  }
  const { quote, abbreviate } = style;
  const [from, to] = [quote(`a/${before?.path ?? path}`), quote(`b/${path}`)];
  const lines = [`diff --git ${from} ${to}`];
  if (!before && after) lines.push(`new file mode ${showMode(after.mode)}`);
  if (before && !after) lines.push(`deleted file mode ${showMode(before.mode)}`);
  if (before && after && before.mode !== after.mode)
    lines.push(`old mode ${showMode(before.mode)}`, `new mode ${showMode(after.mode)}`);
  if (before && similarity !== undefined) {
    lines.push(
      `similarity index ${similarity}%`,
      `rename from ${quote(before.path)}`,
      `rename to ${quote(path)}`,
    );
  }
  if (before?.oid === after?.oid) return `${lines.join('\n')}\n`;

  const none = '0'.repeat((before ?? after)?.oid.length ?? 0);
  const mode = before && before.mode === after?.mode ? ` ${showMode(before.mode)}` : '';
  lines.push(`index ${abbreviate(before?.oid ?? none)}..${abbreviate(after?.oid ?? none)}${mode}`);
  const [oldLabel, newLabel] = [before ? from : '/dev/null', after ? to : '/dev/null'];
  const hunks = diffFile(blobs, change, style.context);
  if (hunks === 'binary') return `${lines.join('\n')}\nBinary files ${oldLabel} and ${newLabel} differ\n`;

  // The tab tells patch(1) where a name with a space ends.
  const ended = (label: ByteString) => (label.includes(' ') ? `${label}\t` : label);
  if (hunks.length > 0) lines.push(`--- ${ended(oldLabel)}`, `+++ ${ended(newLabel)}`);
  for (const hunk of hunks) {
    lines.push(headerOfHunk(hunk));
    for (const { sign, text } of hunk.lines) {
      lines.push(sign + (text.endsWith('\n') ? text.slice(0, -1) : `${text}\n\\ No newline at end of file`));
    }
  }
  return `${lines.join('\n')}\n`;
}
