// The upload page: gathers files, sends the large ones to LFS, and makes one commit.
import { ask, onThisHost, type Report, request, sendToLfs } from './send.js';

const PREUPLOAD_BATCH = 1000;

interface Chosen {
  readonly file: File;
  readonly row: HTMLElement;
  readonly report: Report;
}

function find<Kind extends HTMLElement>(selector: string): Kind {
  const element = document.querySelector<Kind>(`#upload${selector}`);
  if (!element) throw new Error(`the page has no ${selector}`);
  return element;
}

const [form, zone, list, problem] = [
  find<HTMLFormElement>(''),
  find(' .drop'),
  find(' ul'),
  find(' [role=alert]'),
];
const picker = find<HTMLInputElement>(' [type=file]');
const { api, batch = '', revision, folder = '', done = '' } = form.dataset;
const chosen = new Map<string, Chosen>();
let isBusy = false;

function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
) {
  return Object.assign(document.createElement(tag), properties);
}

function showSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toFixed(1))} ${['bytes', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

function forget(path: string): void {
  chosen.get(path)?.row.remove();
  chosen.delete(path);
  list.hidden = chosen.size === 0;
}

function choose(path: string, file: File): void {
  forget(path);
  const status = make('span', { className: 'muted', textContent: showSize(file.size) });
  const bar = make('progress', { max: file.size || 1, value: 0, hidden: true, ariaLabel: path });
  const remove = make('button', {
    type: 'button',
    className: 'small',
    textContent: 'Remove',
    onclick: () => forget(path),
  });
  const row = make('li', {});
  row.append(make('span', { className: 'grow', textContent: path }), status, bar, remove);
  list.append(row);
  list.hidden = false;
  const report: Report = (step, bytes) => {
    status.textContent = `${step}: ${showSize(bytes)} of ${showSize(file.size)}`;
    Object.assign(bar, { value: bytes, hidden: false });
  };
  chosen.set(path, { file, row, report });
}

async function chooseEntry(entry: FileSystemEntry): Promise<void> {
  if (entry.name === '.git') return;
  if (entry.isFile)
    return choose(
      entry.fullPath.slice(1),
      await new Promise((...ends) => (entry as FileSystemFileEntry).file(...ends)),
    );
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  // Each call gives only some of them.
  const more = () => new Promise<FileSystemEntry[]>((...ends) => reader.readEntries(...ends));
  for (let entries = await more(); entries.length > 0; entries = await more()) {
    for (const each of entries) await chooseEntry(each);
  }
}

function base64Of(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(`${reader.result}`.replace(/^data:([^,]*,)?/, ''));
    reader.onerror = () => reject(new Error(`${file.name} cannot be read`));
    reader.readAsDataURL(file);
  });
}

async function commit(fields: FormData): Promise<string> {
  if (chosen.size === 0) throw new Error('choose a file first');
  const all = Array.from(chosen, ([path, each]) => ({ ...each, path: folder + path }));
  const line = (key: string, value: object) => new Blob([JSON.stringify({ key, value }), '\n']);
  const usual = `Upload ${all.length === 1 ? all[0]?.path : `${all.length} files`}`;
  const lines = [line('header', { summary: `${fields.get('summary')}`.trim() || usual })];
  for (let start = 0; start < all.length; start += PREUPLOAD_BATCH) {
    const some = all.slice(start, start + PREUPLOAD_BATCH);
    const sizes = some.map(({ path, file }) => ({ path, size: file.size }));
    // What someone has chosen by hand is not to be ignored.
    const { files } = await ask<{ files: { uploadMode: string }[] }>(`${api}/preupload/${revision}`, {
      files: sizes,
      gitIgnore: '',
    });
    for (const [index, { path, file, report }] of some.entries()) {
      lines.push(
        files[index]?.uploadMode === 'lfs'
          ? line('lfsFile', { path, size: file.size, oid: await sendToLfs(batch, file, report) })
          : line('file', { path, encoding: 'base64', content: await base64Of(file) }),
      );
      report('Ready', file.size);
    }
  }
  const url = `${api}/commit/${revision}?create_pr=${fields.has('pull')}`;
  const { pullRequestUrl } = await request<{ pullRequestUrl?: string }>(
    'POST',
    url,
    new Blob(lines, { type: 'application/x-ndjson' }),
  );
  return pullRequestUrl ? onThisHost(pullRequestUrl) : done;
}

/** The form is locked meanwhile, and a failure is shown. */
async function attempt(work: () => Promise<unknown>): Promise<void> {
  const setBusy = (busy: boolean) => {
    isBusy = busy;
    for (const control of form.elements) control.toggleAttribute('disabled', busy);
  };
  problem.hidden = true;
  setBusy(true);
  try {
    await work();
  } catch (error) {
    Object.assign(problem, {
      hidden: false,
      textContent: `The upload failed: ${error instanceof Error ? error.message : error}.`,
    });
  }
  setBusy(false);
}

picker.addEventListener('change', () => {
  for (const file of picker.files ?? []) choose(file.name, file);
  picker.value = '';
});

// Anywhere on the page, or a near miss would make the browser open the file.
for (const type of ['dragover', 'dragleave', 'drop']) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    zone.classList.toggle('over', type === 'dragover');
  });
}

document.addEventListener('drop', ({ dataTransfer }) => {
  if (isBusy) return;
  const items = Array.from(dataTransfer?.items ?? [], (item) => ({
    entry: item.webkitGetAsEntry(),
    file: item.getAsFile(),
  }));
  void attempt(async () => {
    for (const { entry, file } of items) {
      if (entry) await chooseEntry(entry);
      else if (file) choose(file.name, file);
    }
  });
});

form.addEventListener('submit', (event) => {
  event.preventDefault();
  const fields = new FormData(form);
  void attempt(async () => {
    const next = await commit(fields);
    isBusy = false;
    location.assign(next);
  });
});

addEventListener('beforeunload', (event) => isBusy && event.preventDefault());
