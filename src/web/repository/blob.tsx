// One file.
import type { Child } from 'hono/jsx';
import { toText } from '../../git/byte-string.js';
import { kindOf } from '../../git/snapshot/tree.js';
import type { FileInfo } from '../../repo/jobs/browse.js';
import { showBytes } from '../../units.js';
import { imageTypeOf } from '../images.js';
import { Badge, counted, Icon, Link, Rendered, showCount } from '../parts/basics.js';
import { asSentence } from '../parts/layout.js';
import type { Tensors } from '../render/safetensors.js';
import { withQuery } from '../urls.js';
import type { Page } from '../visit.js';
import {
  absenceIn,
  documentOf,
  highlighted,
  isMarkdown,
  MAX_TEXT,
  readStart,
  sizeOf,
  tensorsOf,
  textOf,
} from './content.js';
import { DocumentView, Facts } from './document.js';
import { Breadcrumbs, RefPicker, repositoryScreen } from './frame.js';
import { openPlace, type Place, pathTo, requireFile } from './open.js';

const MAX_IMAGE = 50_000_000;
const MAX_LINES = 20_000;

interface Preview {
  readonly body: Child;
  readonly isEditable?: boolean;
}

export const blobPage: Page = {
  async show(visit) {
    const place = await openPlace(visit);
    const { path, mayWrite, branch } = place;
    const file = path ? await requireFile(place) : undefined;
    if (!file || file.isFolder) return { to: pathTo(place, 'tree', path) };
    const showsSource = visit.query.view === 'source';
    const { body, isEditable } = await previewOf(place, file, showsSource);
    const button = (label: Child, to: string) => (
      <Link class="button small" to={to}>
        {label}
      </Link>
    );
    return repositoryScreen(
      place,
      'Files',
      toText(path),
      <>
        <div class="row toolbar">
          <RefPicker place={place} view="blob" />
          <Breadcrumbs place={place} />
        </div>
        <div class="card">
          <div class="row bar">
            <span class="grow size">
              {showBytes(sizeOf(file))} {file.lfs && <Badge kind="lfs">LFS</Badge>}
            </span>
            {(isMarkdown(path) || /\.svg$/i.test(path)) &&
              button(
                showsSource ? 'Preview' : 'Source',
                withQuery(pathTo(place, 'blob', path), { view: showsSource ? undefined : 'source' }),
              )}
            {button('History', pathTo(place, 'commits', path))}
            {button([<Icon name="download" />, 'Download'], pathTo(place, 'resolve', path))}
            {mayWrite &&
              branch && [
                isEditable && button('Edit', pathTo(place, 'edit', path)),
                button('Delete', pathTo(place, 'delete', path)),
              ]}
          </div>
          {file.lfs && <Facts facts={[['SHA-256', <code>{file.lfs.oid}</code>]]} />}
          {body}
        </div>
      </>,
    );
  },
};

const blank = (text: string): Preview => ({ body: <p class="blank">{text}</p> });

async function previewOf(place: Place, file: FileInfo, showsSource: boolean): Promise<Preview> {
  const { path, mode } = file;
  const absence = await absenceIn(place, file);
  if (absence) return blank(asSentence(`The content of this file is not here: ${absence.message}`));
  if (kindOf(mode) === 'link') return blank(`A symbolic link to ${await readStart(place, file, 4096)}`);
  if (imageTypeOf(path) && !showsSource && sizeOf(file) <= MAX_IMAGE) {
    return {
      body: (
        <div class="picture">
          <img src={place.visit.base + pathTo(place, 'media', path)} alt={toText(path)} />
        </div>
      ),
    };
  }
  if (/\.safetensors$/i.test(path)) {
    const tensors = await tensorsOf(place, file);
    return tensors
      ? { body: <TensorTable tensors={tensors} /> }
      : blank('This file does not begin with a safetensors header that can be read.');
  }

  const isWhole = sizeOf(file) <= MAX_TEXT;
  const text = textOf(await readStart(place, file, MAX_TEXT), isWhole);
  if (text === undefined) return blank('This is a binary file.');
  if (text === '') return { ...blank('This file is empty.'), isEditable: isWhole };
  const document = showsSource ? undefined : await documentOf(place, file, text);
  const lines = text.replace(/\n$/, '').split('\n');
  const shown = lines.slice(0, MAX_LINES).join('\n');
  return {
    isEditable: isWhole,
    body: [
      (!isWhole || (!document && lines.length > MAX_LINES)) && (
        <p class="message">This file is large, so only its beginning is shown.</p>
      ),
      document ? (
        <DocumentView document={document} />
      ) : (
        <Source text={shown} html={await highlighted(place, file, shown)} />
      ),
    ],
  };
}

function Source({ text, html }: { text: string; html: string | undefined }) {
  return (
    <div class="source">
      <div class="numbers" aria-hidden="true">
        {text.split('\n').map((_, index) => (
          <a id={`L${index + 1}`} href={`#L${index + 1}`} tabindex={-1}>
            {index + 1}
          </a>
        ))}
      </div>
      <section class="lines" tabindex={0} aria-label="Content">
        {html ? <Rendered kind="code" html={html} /> : <div class="code">{text}</div>}
      </section>
    </div>
  );
}

function TensorTable({ tensors: { count, parameters, types, listed, metadata } }: { tensors: Tensors }) {
  const inShort = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 }).format;
  return (
    <>
      <Facts
        facts={[
          ['Parameters', [<strong>{inShort(parameters)}</strong>, `(${showCount(parameters)})`]],
          ['Tensors', showCount(count)],
          ['Types', types.map(([type, amount]) => <Badge>{`${type}: ${inShort(amount)}`}</Badge>)],
          ...metadata,
        ]}
      />
      <table class="tensors">
        <thead>
          <tr>
            <th>Tensor</th>
            <th>Shape</th>
            <th>Type</th>
          </tr>
        </thead>
        <tbody>
          {listed.map(({ name, shape, dtype }) => (
            <tr>
              <td>{name}</td>
              <td>[{shape.join(', ')}]</td>
              <td>{dtype}</td>
            </tr>
          ))}
        </tbody>
      </table>
      {count > listed.length && (
        <p class="blank">{counted(count - listed.length, 'more tensor')} are not shown.</p>
      )}
    </>
  );
}
