import { GitpailError } from '../errors.js';

const MAX_BODY_BYTES = 1024 * 1024;

/** A form on another site cannot send this content type, and so cannot act with a browser's saved password. */
export async function readJson(request: Request): Promise<unknown> {
  if (!/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(request.headers.get('Content-Type') ?? '')) {
    throw new GitpailError('bad-request', 'send a JSON body, with Content-Type: application/json');
  }
  const chunks: Uint8Array[] = [];
  let length = 0;
  // Cancelling the body would close the connection before the refusal could be sent.
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    length += chunk.length;
    if (length > MAX_BODY_BYTES) throw new GitpailError('too-large', 'a JSON body may have at most 1 MiB');
    chunks.push(chunk);
  }
  try {
    return JSON.parse(new TextDecoder().decode(Buffer.concat(chunks)));
  } catch {
    // The parser's own message quotes the body, which may hold a password.
    throw new GitpailError('bad-request', 'the body is not valid JSON');
  }
}
