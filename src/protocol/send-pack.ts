import type { Oid } from '../git/object-id.js';
import type { SideBand } from '../git/side-band.js';
import { type Reading, withPack } from '../repo/fetch.js';
import type { BoundaryChange } from '../repo/jobs/deepen.js';
import type { Exchange } from './exchange.js';
import type { FetchRequest } from './fetch-request.js';

export interface ReadExchange extends Exchange, Reading {}

export interface Agreement {
  readonly common: readonly Oid[];
  readonly boundary: BoundaryChange;
  readonly sideBand: SideBand | undefined;
  readonly omitsBasePack?: boolean;
}

/** The last part of a fetch, in every version of the protocol. */
export async function sendPack(
  exchange: ReadExchange,
  request: FetchRequest,
  agreement: Agreement,
): Promise<void> {
  const { responder } = exchange;
  const { options, filter } = request;
  const packRequest = {
    wants: [...request.wants],
    shallows: [...request.shallows],
    common: agreement.common,
    boundary: agreement.boundary,
    filter,
    omitsBasePack: agreement.omitsBasePack ?? false,
    // A partial clone may lack the objects of the commits that it has.
    thin: options.has('thin-pack') && !filter,
    offsetDeltas: options.has('ofs-delta'),
    includeTags: options.has('include-tag'),
  };
  const progress = async (text: string) => {
    if (!options.has('no-progress')) await responder.progress(text);
  };

  responder.beginData(agreement.sideBand);
  await responder.keepAlive(() =>
    withPack(exchange, packRequest, async (chunks, { objects, deltas, reused }) => {
      await progress(`Enumerating objects: ${objects}, done.\n`);
      for await (const chunk of chunks) await responder.data(chunk);
      await progress(`Total ${objects} (delta ${deltas}), reused ${reused}\n`);
    }),
  );
  await responder.endData();
}
