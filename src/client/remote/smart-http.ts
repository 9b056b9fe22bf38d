// One of a repository's two services on a smart-HTTP server. See gitprotocol-http(5).
import { stripVTControlCharacters } from 'node:util';
import { GitpailError, hasCode } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import {
  type Advertisement,
  type Listener,
  type RefListing,
  readAdvertisement,
} from '../../protocol/client-answers.js';
import {
  type FetchWish,
  fetchRequest,
  lsRefsRequest,
  readPack,
  readRefListing,
} from '../../protocol/fetch-client.js';
import { PacketReader } from '../../protocol/packet-reader.js';
import { type StreamedBody, showUrl } from './http.js';
import type { Link } from './link.js';

type Name = 'git-upload-pack' | 'git-receive-pack';

export class Service {
  readonly link: Link;
  /** As in git, a redirect of the first request moves the repository. */
  readonly address: string;
  readonly advertised: Advertisement;
  readonly #name: Name;

  private constructor(link: Link, name: Name, address: string, advertised: Advertisement) {
    this.link = link;
    this.address = address;
    this.advertised = advertised;
    this.#name = name;
  }

  static async open(link: Link, name: Name): Promise<Service> {
    const { url, headers, body } = await link.send({
      url: new URL(`${link.address}/info/refs?service=${name}`),
      headers: name === 'git-upload-pack' ? { 'Git-Protocol': 'version=2' } : {},
    });
    if (!headers['content-type']?.startsWith(`application/x-${name}-advertisement`)) {
      for await (const _ of body) break;
      throw new GitpailError('remote', `${link.address} is not a git repository on a smart-HTTP server`);
    }
    const advertised = await readAll(new PacketReader(body), readAdvertisement);
    return new Service(link, name, showUrl(url).replace(/\/info\/refs$/, ''), advertised);
  }

  /** The server may list more refs than those under `prefixes`. */
  async listRefs(prefixes: readonly ByteString[]): Promise<RefListing> {
    const { advertised } = this;
    return (
      advertised.listing ??
      this.ask(Buffer.from(lsRefsRequest(advertised, prefixes), 'latin1'), (reader) =>
        readRefListing(reader, advertised.format),
      )
    );
  }

  /** `onShallow` is told of each commit that is sent without its parents, and of each that now gets them. */
  async *fetchPack(
    wish: FetchWish,
    onShallow: Parameters<typeof readPack>[3] = () => {},
  ): AsyncGenerator<Buffer> {
    const reader = await this.#post(Buffer.from(fetchRequest(this.advertised, wish), 'latin1'));
    try {
      yield* readPack(
        reader,
        this.advertised.version === 0 && wish.depth !== undefined,
        this.listener,
        onShallow,
      );
      await drain(reader);
    } catch (error) {
      blameServer(error);
    } finally {
      await reader.close();
    }
  }

  async ask<T>(body: Buffer | StreamedBody, read: (reader: PacketReader) => Promise<T>): Promise<T> {
    return readAll(await this.#post(body), read);
  }

  /** Passes on what the server has to say to the user, with nothing in it that a terminal would obey. */
  readonly listener: Listener = (line) => this.link.context.tell(`remote: ${printable(line)}`);

  async #post(body: Buffer | StreamedBody): Promise<PacketReader> {
    const headers = {
      ...(this.advertised.version === 2 && { 'Git-Protocol': 'version=2' }),
      'Content-Type': `application/x-${this.#name}-request`,
      Accept: `application/x-${this.#name}-result`,
    };
    return new PacketReader(
      (await this.link.send({ url: new URL(`${this.address}/${this.#name}`), headers, body })).body,
    );
  }
}

export function printable(text: ByteString): string {
  return stripVTControlCharacters(toText(text)).replace(/(?!\t)\p{Cc}/gu, '?');
}

async function readAll<T>(reader: PacketReader, read: (reader: PacketReader) => Promise<T>): Promise<T> {
  try {
    const result = await read(reader).catch(blameServer);
    await drain(reader);
    return result;
  } finally {
    await reader.close();
  }
}

/** Then the connection can be used again. */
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
