// Sends one file to LFS: whole, or in parts, each of which is tried again if it fails.
import type { HashNews } from './hash-worker.js';

const AT_ONCE = 3;
const ATTEMPTS = 5;

export type Report = (step: string, bytes: number) => void;

interface Action {
  readonly href: string;
  readonly header?: Record<string, string>;
}

interface Batch {
  readonly objects: { actions?: { upload?: Action; verify?: Action }; error?: { message: string } }[];
}

class Failure extends Error {
  readonly mayPass: boolean;

  constructor({ status, responseText }: XMLHttpRequest) {
    const said = /^\{.*\}$/s.test(responseText) && JSON.parse(responseText).error;
    super(said || (status === 0 ? 'the server cannot be reached' : `the server answered ${status}`));
    this.mayPass = status === 0 || status >= 500;
  }
}

/** The server's links have its public name, which need not be the one by which this page was reached. */
export const onThisHost = (href: string) => href.replace(/^https?:\/\/[^/]+/, '');

/** Unlike fetch, XMLHttpRequest tells how much has been sent. */
export function request<Answer>(
  method: string,
  url: string,
  body: Blob,
  onSent?: (bytes: number) => void,
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.open(method, onThisHost(url));
    xhr.upload.onprogress = ({ loaded }) => onSent?.(loaded);
    xhr.onloadend = () =>
      xhr.status === 200 ? resolve(JSON.parse(xhr.responseText)) : reject(new Failure(xhr));
    xhr.send(body);
  });
}

async function retrying<T>(work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof Failure && error.mayPass) || attempt === ATTEMPTS) throw error;
      await new Promise((resolve) => setTimeout(resolve, 250 * 2 ** attempt));
    }
  }
}

/** For a request that does no harm if it arrives twice. */
export function ask<Answer>(url: string, message: object): Promise<Answer> {
  return retrying(() =>
    request('POST', url, new Blob([JSON.stringify(message)], { type: 'application/json' })),
  );
}

function hash(file: File, report: Report): Promise<string> {
  const worker = new Worker(new URL('hash-worker.js', import.meta.url), { type: 'module' });
  worker.postMessage(file);
  return new Promise<string>((resolve, reject) => {
    worker.onerror = () => reject(new Error('the code that hashes could not be loaded'));
    worker.onmessage = ({ data }: MessageEvent<HashNews>) => {
      if ('done' in data) report('Hashing', data.done);
      else if ('oid' in data) resolve(data.oid);
      else reject(new Error(data.problem));
    };
  }).finally(() => worker.terminate());
}

/** Returns its hash. */
export async function sendToLfs(batchUrl: string, file: File, report: Report): Promise<string> {
  const object = { oid: await hash(file, report), size: file.size };
  const batch = await ask<Batch>(batchUrl, {
    operation: 'upload',
    transfers: ['basic', 'multipart'],
    objects: [object],
    is_browser: true,
  });
  const { actions: { upload, verify } = {}, error } = batch.objects[0] ?? {};
  if (error) throw new Error(`${file.name}: ${error.message}`);
  if (!upload) return object.oid;

  const partSize = Number(upload.header?.chunk_size ?? file.size);
  const parts = Array.from({ length: Math.ceil(file.size / partSize) }, (_, index) => ({
    partNumber: index + 1,
    sent: 0,
  }));
  const waiting = [...parts];
  async function sendParts(): Promise<void> {
    for (let part = waiting.shift(); part; part = waiting.shift()) {
      const current = part;
      const bytes = file.slice((part.partNumber - 1) * partSize, part.partNumber * partSize);
      await retrying(() =>
        request('PUT', upload?.header?.[current.partNumber] ?? upload?.href ?? '', bytes, (sent) => {
          current.sent = sent;
          report(
            'Uploading',
            parts.reduce((sum, each) => sum + each.sent, 0),
          );
        }),
      );
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, sendParts)).finally(() => waiting.splice(0));
  report('Checking', file.size);
  if (upload.header?.chunk_size) await ask(upload.href, { ...object, parts });
  if (verify) await ask(verify.href, object);
  return object.oid;
}
