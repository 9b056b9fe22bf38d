import type { ByteString } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import type { SideBand } from '../git/side-band.js';
import { withPack } from '../repo/fetch.js';
import type { Packs } from '../repo/packs.js';
import type { RepositoryState } from '../repo/state.js';
import type { Exchange } from './exchange.js';

/** A fetch's exchange, with the repository as it stood when the request came. */
export interface FetchExchange extends Exchange {
  readonly packs: Packs;
  readonly state: RepositoryState;
}

export interface AgreedFetch {
  readonly wants: readonly Oid[];
  readonly common: readonly Oid[];
  /** Version 0's capabilities or version 2's arguments, which are spelt alike. */
  readonly options: ReadonlySet<ByteString>;
  readonly sideBand: SideBand | undefined;
}

/** The last part of a fetch, in every version of the protocol. */
export async function sendPack(exchange: FetchExchange, fetch: AgreedFetch): Promise<void> {
  const { packs, state, responder, signal } = exchange;
  const { wants, common, options } = fetch;
  const request = {
    wants,
    common,
    thin: options.has('thin-pack'),
    offsetDeltas: options.has('ofs-delta'),
    includeTags: options.has('include-tag'),
  };
  const progress = async (text: string) => {
    if (!options.has('no-progress')) await responder.progress(text);
  };

  responder.beginData(fetch.sideBand);
  await responder.keepAlive(() =>
    withPack(packs, state, request, signal, async (chunks, { objects, deltas, reused }) => {
      await progress(`Enumerating objects: ${objects}, done.\n`);
      for await (const chunk of chunks) await responder.data(chunk);
      await progress(`Total ${objects} (delta ${deltas}), reused ${reused}\n`);
    }),
  );
  await responder.endData();
}
