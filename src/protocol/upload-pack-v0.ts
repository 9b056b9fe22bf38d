// A fetch in versions 0 and 1, as HTTP has it: each round is a request that repeats the wants.
import type { ByteString } from '../git/byte-string.js';
import type { ObjectFormat, Oid } from '../git/object-id.js';
import { pktLine } from '../git/pkt-line.js';
import { negotiate } from '../repo/fetch.js';
import type { Negotiated } from '../repo/jobs/negotiate.js';
import { checkObjectFormat, requireOid, splitOnce, unexpected } from './exchange.js';
import type { PacketReader } from './packet-reader.js';
import { type FetchExchange, sendPack } from './send-pack.js';

export async function uploadPackV0(exchange: FetchExchange): Promise<void> {
  const { reader, responder, packs, state, signal } = exchange;
  const format = state.manifest.objectFormat;
  const { wants, options } = await readWants(reader, format);
  if (wants.length === 0) return;
  const { haves, done } = await readHaves(reader, format);

  const negotiated = await negotiate(packs, state, { wants, haves }, signal);
  const ready = negotiated.ready && options.has('multi_ack_detailed');
  const finished = done || (ready && options.has('no-done'));
  await responder.packets(acknowledge({ ...negotiated, ready }, options, done, finished).map(pktLine));
  if (!finished) return;

  const sideBand = (['side-band-64k', 'side-band'] as const).find((name) => options.has(name));
  await sendPack(exchange, { wants, common: negotiated.common, options, sideBand });
}

async function readWants(reader: PacketReader, format: ObjectFormat) {
  const wants = new Set<Oid>();
  const options = new Set<ByteString>();
  for await (const line of reader.lines()) {
    const [verb, oid = '', ...capabilities] = line.split(' ');
    if (verb !== 'want') throw unexpected('expected a want, not', line);
    if (wants.size === 0) {
      for (const capability of capabilities) options.add(capability);
      // Git itself leaves the format out here.
      if (line.includes(' object-format=')) checkObjectFormat(options, format);
    }
    wants.add(requireOid(oid, format));
  }
  return { wants: [...wants], options };
}

/** Reads up to the end of the round: a flush, or `done`. */
async function readHaves(reader: PacketReader, format: ObjectFormat) {
  const haves = new Set<Oid>();
  for await (const line of reader.lines()) {
    if (line === 'done') return { haves: [...haves], done: true };
    const [verb, oid] = splitOnce(line, ' ');
    if (verb !== 'have') throw unexpected('expected a have, not', line);
    haves.add(requireOid(oid, format));
  }
  return { haves: [...haves], done: false };
}

/** See "Packfile Negotiation" in gitprotocol-pack(5) for the three ways of acknowledging. */
function acknowledge(
  { common, ready }: Negotiated,
  options: ReadonlySet<ByteString>,
  done: boolean,
  packFollows: boolean,
): ByteString[] {
  const last = common.at(-1);
  if (last === undefined) return ['NAK'];
  const status = options.has('multi_ack_detailed')
    ? 'common'
    : options.has('multi_ack')
      ? 'continue'
      : undefined;
  if (!status) return [`ACK ${common[0]}`];

  const lines = common.map((oid) => `ACK ${oid} ${status}`);
  if (ready && !done) lines.push(`ACK ${last} ready`);
  if (!done) lines.push('NAK');
  if (packFollows) lines.push(`ACK ${last}`);
  return lines;
}
