// A fetch in versions 0 and 1. See "Packfile Negotiation" in gitprotocol-pack(5).

import type { ByteString } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import { enforceLimit } from '../limits.js';
import { askOnce } from '../repo/fetch.js';
import { UPLOAD_CAPABILITIES } from './advertise.js';
import { checkCapabilities, checkObjectFormat, requireOid, splitOnce, unexpected } from './exchange.js';
import { boundaryLines, FetchRequest } from './fetch-request.js';
import { type ReadExchange, sendPack } from './send-pack.js';

/** Over HTTP, each round is a request of its own, which repeats the wants and the haves found common. */
export async function uploadPackV0(exchange: ReadExchange): Promise<void> {
  const request = await readWants(exchange);
  if (request.wants.size > 0)
    await exchange.packs.gate.pass(exchange.signal, () => answer(exchange, request));
}

async function answer(exchange: ReadExchange, request: FetchRequest): Promise<void> {
  const { reader, responder, stateless } = exchange;
  const { options } = request;
  const boundary = await request.moveBoundary(exchange);
  if (request.deepens) {
    await responder.packets([...boundaryLines(boundary), FLUSH]);
    if (stateless && (await reader.ended())) return;
  }

  const style = (['multi_ack_detailed', 'multi_ack'] as const).find((name) => options.has(name));
  let common: readonly Oid[] = [];
  for (let finished = false; !finished; ) {
    const { haves, done } = await readHaves(exchange);
    if (done && haves.length + common.length === 0) exchange.packs.prefetch(exchange.state.manifest);
    const negotiated = await askOnce(exchange, 'negotiate', {
      wants: [...request.wants],
      haves: [...new Set([...common, ...haves])],
      done,
    });
    const ready = negotiated.ready && style === 'multi_ack_detailed';
    finished = done || (ready && options.has('no-done'));
    await responder.packets(
      acknowledge({ style, earlier: common.length, common: negotiated.common, ready, done, finished }).map(
        pktLine,
      ),
    );
    common = negotiated.common;
    if (stateless && !finished) return;
  }

  const sideBand = (['side-band-64k', 'side-band'] as const).find((name) => options.has(name));
  await sendPack(exchange, request, { common, boundary, sideBand });
}

async function readWants({ reader, state, stateless }: ReadExchange): Promise<FetchRequest> {
  const request = new FetchRequest(state);
  // A client that wanted only the list of refs may hang up without a word.
  if (!stateless && (await reader.ended())) return request;
  for await (const line of reader.lines()) {
    const [, want, rest = ''] = /^(want \S+) (.*)$/s.exec(line) ?? [];
    if (!request.take(want ?? line)) throw unexpected('expected a want, not', line);
    for (const capability of rest.split(' ')) if (capability) request.options.add(capability);
  }
  checkCapabilities(request.options, UPLOAD_CAPABILITIES);
  // Git itself names no format here, whichever the repository has.
  checkObjectFormat(request.options, state.manifest.objectFormat, state.manifest.objectFormat);
  return request;
}

/** Reads up to the end of the round: a flush, or `done`. */
async function readHaves({ reader, state, packs }: ReadExchange): Promise<{ haves: Oid[]; done: boolean }> {
  const haves: Oid[] = [];
  for await (const line of reader.lines()) {
    if (line === 'done') return { haves, done: true };
    const [verb, oid] = splitOnce(line, ' ');
    if (verb !== 'have') throw unexpected('expected a have, not', line);
    haves.push(requireOid(oid, state.manifest.objectFormat));
    enforceLimit(packs.limits, 'maxHaves', haves.length, 'the number of haves');
  }
  return { haves, done: false };
}

interface Round {
  readonly style: 'multi_ack_detailed' | 'multi_ack' | undefined;
  readonly common: readonly Oid[];
  /** How many of them were acknowledged in earlier rounds. */
  readonly earlier: number;
  readonly ready: boolean;
  readonly done: boolean;
  /** Whether the pack follows. */
  readonly finished: boolean;
}

function acknowledge({ style, common, earlier, ready, done, finished }: Round): ByteString[] {
  const last = common.at(-1);
  if (last === undefined) return ['NAK'];
  if (!style) return earlier === 0 ? [`ACK ${common[0]}`] : [];

  const lines = common
    .slice(earlier)
    .map((oid) => `ACK ${oid} ${style === 'multi_ack' ? 'continue' : 'common'}`);
  if (ready) lines.push(`ACK ${last} ready`);
  if (!done) lines.push('NAK');
  if (finished) lines.push(`ACK ${last}`);
  return lines;
}
