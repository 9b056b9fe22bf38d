// Writing, changing and deleting one file, each as an ordinary commit.
import { join } from 'node:path';
import { GitpailError, quote } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { checkPath, nameOf } from '../../git/snapshot/path.js';
import { kindOf, MODES } from '../../git/snapshot/tree.js';
import { makeCommit } from '../../hub/commit.js';
import { readCommit } from '../../hub/commit-body.js';
import type { FileInfo } from '../../repo/jobs/browse.js';
import { decodeText, encodeLike, lineEndsIn } from '../../text.js';
import type { Posted } from '../form.js';
import { Card, Link } from '../parts/basics.js';
import { Area, Check, Field, Form, Submit } from '../parts/forms.js';
import type { Outcome, Page, Visit } from '../visit.js';
import { MAX_TEXT, readStart, sizeOf, textOf } from './content.js';
import { Breadcrumbs, repositoryScreen } from './frame.js';
import { findFile, openPlace, type Place, pathTo, requireFile, writingTo } from './open.js';

export type Branch = Place & { readonly branch: ByteString };

export async function openBranch(visit: Visit): Promise<Branch> {
  const place = await openPlace(visit, 'write');
  if (place.branch) return { ...place, branch: place.branch };
  throw new GitpailError(
    'bad-request',
    `${quote(toText(place.revision))} is not a branch, and cannot be changed`,
  );
}

export function CommitFields({
  place,
  usual,
  button,
  kind,
}: {
  place: Branch;
  usual: string;
  button: string;
  kind?: string;
}) {
  return (
    <>
      <Field label="Commit message" name="summary" placeholder={usual} />
      {place.commit && place.branch.startsWith('refs/heads/') && (
        <Check label={`Open a pull request, and leave ${toText(place.revision)} as it is`} name="pull" />
      )}
      <div class="row">
        <Submit kind={kind ?? 'primary'}>{button}</Submit>
        <Link class="button" to={pathTo(place, 'tree', place.path)}>
          Cancel
        </Link>
      </div>
    </>
  );
}

/** With no content, the file is deleted. It fails if the branch has moved since `place` was opened. */
async function commitFile(
  place: Branch,
  form: Posted,
  verb: string,
  path: ByteString,
  content?: Buffer,
): Promise<Outcome> {
  const { services, caller } = place.visit;
  const header = {
    key: 'header',
    value: { summary: form.text('summary') || `${verb} ${toText(path)}`, parentCommit: place.commit },
  };
  const file = content && {
    key: 'file',
    value: { path: toText(path), content: content.toString('base64'), encoding: 'base64' },
  };
  const { pull } = await services.packs.scratch.use(async (folder) => {
    const request = await readCommit(file ? [header, file] : [header], join(folder, 'contents'));
    // The name is given again as bytes, since it need not be UTF-8.
    const changes = file
      ? request.changes.map((change) => ({ ...change, path }))
      : [{ kind: 'delete-file', path } as const];
    const destination = { revision: toText(place.branch), asPull: form.has('pull') };
    return makeCommit(services, caller, await writingTo(place), destination, { ...request, changes });
  });
  if (pull) return { to: `${place.home}/discussions/${pull}` };
  return {
    to: content ? pathTo(place, 'blob', path) : pathTo(place, 'tree'),
    notice: 'Your change is committed',
  };
}

async function readToEdit(place: Place, file: FileInfo): Promise<{ bytes: Buffer; text: string }> {
  const bytes =
    kindOf(file.mode) === 'file' && sizeOf(file) <= MAX_TEXT
      ? await readStart(place, file, MAX_TEXT)
      : undefined;
  const text = bytes && textOf(bytes);
  if (bytes && text !== undefined) return { bytes, text };
  throw new GitpailError('bad-request', 'only a regular file, of text and up to 512 KiB, can be edited here');
}

/** The form has the id of what its user saw, which is empty if they have been told that it is gone. */
function requireUnchanged(file: FileInfo | undefined, form: Posted): void {
  if ((file?.oid ?? '') === form.text('seen')) return;
  throw new GitpailError(
    'stale-parent',
    file
      ? 'someone has changed this file in the meantime: look at it in another tab, as committing again will undo their change'
      : 'someone has deleted this file in the meantime: committing again will bring it back',
  );
}

async function requireDeletable(place: Place): Promise<FileInfo> {
  const file = await requireFile(place);
  if (file.mode !== MODES.tree) return file;
  throw new GitpailError(
    'bad-request',
    `${quote(toText(place.path))} is a folder, and only a file can be deleted here`,
  );
}

export const editPage: Page = {
  async show(visit) {
    const place = await openBranch(visit);
    const { refused } = visit;
    // What was typed is given back even if the file has gone.
    const file = await (refused ? findFile(place) : requireFile(place));
    const old = file && !refused ? await readToEdit(place, file) : undefined;
    const isMixed = old && lineEndsIn(decodeText(old.bytes)).length > 1;
    return repositoryScreen(
      place,
      'Files',
      `Edit ${toText(place.path)}`,
      <>
        <Breadcrumbs place={place} />
        <Form action="commit" values={{ seen: file?.oid ?? '' }}>
          {isMixed && (
            <p class="bad">
              This file's lines end in more than one way. A commit from here will make them all end as the
              first does.
            </p>
          )}
          <Area label="Content" name="content" kind="code" rows={22} value={old?.text} />
          <CommitFields
            place={place}
            usual={`Update ${toText(nameOf(place.path))}`}
            button="Commit changes"
          />
        </Form>
      </>,
    );
  },
  actions: {
    async commit(visit, form) {
      const place = await openBranch(visit);
      const file = await findFile(place);
      requireUnchanged(file, form);
      const bytes = file ? (await readToEdit(place, file)).bytes : Buffer.alloc(0);
      return commitFile(place, form, 'Update', place.path, encodeLike(bytes, form.exact('content')));
    },
  },
};

export const newFilePage: Page = {
  async show(visit) {
    const place = await openBranch(visit);
    return repositoryScreen(
      place,
      'Files',
      'New file',
      <>
        <Breadcrumbs place={place} />
        <Form action="commit">
          <Field
            label="File name"
            name="name"
            placeholder="README.md"
            hint="A slash makes a folder."
            required
          />
          <Area label="Content" name="content" kind="code" rows={18} />
          <CommitFields place={place} usual="Add a file" button="Commit new file" />
        </Form>
      </>,
    );
  },
  actions: {
    async commit(visit, form) {
      const place = await openBranch(visit);
      const path = (place.path && `${place.path}/`) + checkPath(form.text('name'));
      if (await findFile(place, path))
        throw new GitpailError('already-exists', `${quote(toText(path))} exists already`);
      return commitFile(place, form, 'Add', path, encodeLike(Buffer.alloc(0), form.exact('content')));
    },
  },
};

export const deletePage: Page = {
  async show(visit) {
    const place = await openBranch(visit);
    const { oid } = await requireDeletable(place);
    const title = `Delete ${toText(place.path)}`;
    return repositoryScreen(
      place,
      'Files',
      title,
      <Card title={title} kind="medium">
        <Form action="commit" values={{ seen: oid }}>
          <p class="muted">The file stays in the history.</p>
          <CommitFields place={place} usual={title} button="Delete file" kind="danger" />
        </Form>
      </Card>,
    );
  },
  actions: {
    async commit(visit, form) {
      const place = await openBranch(visit);
      requireUnchanged(await requireDeletable(place), form);
      return commitFile(place, form, 'Delete', place.path);
    },
  },
};
