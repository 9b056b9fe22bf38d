// A repository on a smart-HTTP server.
import { unescape as percentDecode } from 'node:querystring';
import { GitpailError, hasCode } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import {
  fetchRequest,
  lsRefsRequest,
  readAdvertisement,
  readPack,
  readRefListing,
} from '../protocol/fetch-client.js';
import { PacketReader } from '../protocol/packet-reader.js';
import { send, showUrl } from './http.js';
import { LfsRemote } from './lfs-remote.js';
import type { Source } from './source.js';

const SERVICE = 'git-upload-pack';

/** Credentials in the URL come before `token`. The server may list more refs than those under `prefixes`. */
export async function openRemote(
  address: URL,
  token: string | undefined,
  prefixes: readonly ByteString[],
): Promise<Source> {
  const given = showUrl(address).replace(/\/+$/, '');
  const authorization = authorizationFor(address, token);
  const discovery = await send({
    url: new URL(`${given}/info/refs?service=${SERVICE}`),
    headers: { ...authorization, 'Git-Protocol': 'version=2' },
  });
  if (!discovery.contentType.startsWith(`application/x-${SERVICE}-advertisement`)) {
    throw new GitpailError('remote', `${given} is not a git repository on a smart-HTTP server`);
  }
  const server = await readAll(new PacketReader(discovery.body), readAdvertisement);

  // As in git, a redirect of the first request moves the repository.
  const base = showUrl(discovery.url).replace(/\/info\/refs$/, '');
  const credentials = discovery.url.origin === address.origin ? authorization : {};
  async function post(request: ByteString): Promise<PacketReader> {
    const headers = {
      ...credentials,
      ...(server.version === 2 && { 'Git-Protocol': 'version=2' }),
      'Content-Type': `application/x-${SERVICE}-request`,
      Accept: `application/x-${SERVICE}-result`,
    };
    return new PacketReader(
      (await send({ url: new URL(`${base}/${SERVICE}`), headers, body: Buffer.from(request, 'latin1') }))
        .body,
    );
  }

  const listing =
    server.listing ??
    (await readAll(await post(lsRefsRequest(server, prefixes)), (reader) =>
      readRefListing(reader, server.format),
    ));
  const lfs = new LfsRemote(new URL(`${base.replace(/\.git$/, '')}.git/info/lfs/objects/batch`), credentials);
  return {
    ...listing,
    format: server.format,
    async *pack({ wants, haves }) {
      try {
        const reader = await post(fetchRequest(server, wants, haves));
        yield* readPack(reader);
        await drain(reader);
      } catch (error) {
        blameServer(error);
      }
    },
    lfsObjects: (objects) => lfs.open(objects),
  };
}

function authorizationFor({ username, password }: URL, token: string | undefined): Record<string, string> {
  const [user, secret] = [username, password].map((part) => percentDecode(part));
  // A URL may have a token in place of the user's name.
  const pair = secret
    ? `${user}:${secret}`
    : token
      ? `${user || 'gitpail'}:${token}`
      : user && `${user}:${user}`;
  return pair ? { Authorization: `Basic ${Buffer.from(pair).toString('base64')}` } : {};
}

async function readAll<T>(reader: PacketReader, read: (reader: PacketReader) => Promise<T>): Promise<T> {
  const result = await read(reader).catch(blameServer);
  await drain(reader);
  return result;
}

/** A response that is left unfinished keeps its connection, and so the process, alive. */
async function drain(reader: PacketReader): Promise<void> {
  for await (const _ of reader.rest());
}

/** The parsers take what they read for a request. */
function blameServer(cause: unknown): never {
  if (!hasCode(cause, 'bad-request')) throw cause;
  throw new GitpailError(
    'remote',
    `cannot read the server's answer: ${cause.message.replace('the request', 'it')}`,
    { cause },
  );
}
