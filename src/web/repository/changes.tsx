// Diffs.
import { type ByteString, toText } from '../../git/byte-string.js';
import { letterOf } from '../../git/diff/changes.js';
import { type Hunk, headerOfHunk } from '../../git/diff/hunks.js';
import { showMode } from '../../git/diff/patch.js';
import type { Oid } from '../../git/object-id.js';
import { MODES } from '../../git/snapshot/tree.js';
import type { ChangedFile, Changes } from '../../repo/jobs/changes.js';
import { decodeText } from '../../text.js';
import { Badge, counted, Link, showCount } from '../parts/basics.js';
import { type Opened, pathTo } from './open.js';

const KINDS = { A: 'added', D: 'deleted', R: 'renamed', T: 'changed type', M: '' };
const UNSHOWN = { binary: 'This is a binary file.', 'too-large': 'This change is too large to show.' };

const readable = (line: ByteString) => decodeText(Buffer.from(line.replace(/\r?\n$/, ''), 'latin1'));

function Counts({ files }: { files: readonly ChangedFile[] }) {
  const sum = (key: 'added' | 'deleted') => files.reduce((total, file) => total + file[key], 0);
  return (
    <span class="counts">
      {sum('added') > 0 && <span class="good">+{showCount(sum('added'))}</span>}{' '}
      {sum('deleted') > 0 && <span class="bad">−{showCount(sum('deleted'))}</span>}
    </span>
  );
}

export function ChangedFiles({
  opened,
  commit,
  changes: { files, hasMore },
}: {
  opened: Opened;
  commit: Oid;
  changes: Changes;
}) {
  return (
    <>
      <p>
        <strong>
          {hasMore
            ? `The first ${counted(files.length, 'changed file')}`
            : counted(files.length, 'changed file')}
        </strong>{' '}
        <Counts files={files} />
      </p>
      {files.map((file) => {
        const { path, before, after, hunks } = file;
        const kind = KINDS[letterOf(file)];
        return (
          <section class="card">
            <div class="row bar">
              <code class="grow">
                {before && before.path !== path ? `${toText(before.path)} → ${toText(path)}` : toText(path)}
              </code>
              {kind && <Badge>{kind}</Badge>}
              {before && after && before.mode !== after.mode && (
                <Badge>{`${showMode(before.mode)} → ${showMode(after.mode)}`}</Badge>
              )}
              <Counts files={[file]} />
              {after && after.mode !== MODES.submodule && (
                <Link class="button small" to={pathTo({ ...opened, revision: commit }, 'blob', path)}>
                  View
                </Link>
              )}
            </div>
            {typeof hunks === 'string' ? (
              <p class="blank">{UNSHOWN[hunks]}</p>
            ) : (
              hunks.length > 0 && (
                <table class="diff">
                  <tbody>{hunks.map(rowsOf)}</tbody>
                </table>
              )
            )}
          </section>
        );
      })}
    </>
  );
}

function rowsOf(hunk: Hunk) {
  let { oldStart: old, newStart: next } = hunk;
  return [
    <tr class="hunk">
      <td />
      <td />
      <td>{readable(headerOfHunk(hunk))}</td>
    </tr>,
    hunk.lines.map(({ sign, text }) => (
      <tr class={{ '+': 'added', '-': 'deleted', ' ': undefined }[sign]}>
        <td>{sign !== '+' && ++old}</td>
        <td>{sign !== '-' && ++next}</td>
        <td>{sign + readable(text)}</td>
      </tr>
    )),
  ];
}
