// Version 2's `fetch` command. See gitprotocol-v2(5).

import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import { DELIMITER, FLUSH, pktLine } from '../git/pkt-line.js';
import { enforceLimit } from '../limits.js';
import { askOnce } from '../repo/fetch.js';
import { offloadBasePack } from '../repo/offload.js';
import type { RepositoryState } from '../repo/state.js';
import { requireOid, splitOnce, unexpected } from './exchange.js';
import { boundaryLines, FetchRequest } from './fetch-request.js';
import { type ReadExchange, sendPack } from './send-pack.js';

const FLAGS = new Set([
  'done',
  'thin-pack',
  'ofs-delta',
  'no-progress',
  'include-tag',
  'deepen-relative',
  'wait-for-done',
]);

export async function fetchV2(exchange: ReadExchange, args: readonly ByteString[]): Promise<void> {
  const { responder, state, packs } = exchange;
  const { request, haves, wantedRefs, schemes } = parseArguments(state, args);
  enforceLimit(packs.limits, 'maxHaves', haves.size, 'the number of haves');
  const { options } = request;
  // With this flag a client may only be finding out what is common, as `push.negotiate` has it do.
  const waits = options.has('wait-for-done');
  if (request.wants.size === 0 && !waits) {
    throw new GitpailError('bad-request', 'a fetch must want something');
  }

  if (haves.size === 0 && schemes.length === 0) packs.prefetch(state.manifest);
  const negotiated = await askOnce(exchange, 'negotiate', {
    wants: [...request.wants],
    haves: [...haves],
    done: options.has('done'),
  });
  const { common } = negotiated;
  // As in git, a client with no haves has nothing to negotiate.
  if (!options.has('done') && (haves.size > 0 || waits)) {
    const ready = negotiated.ready && !waits;
    const acks = common.length > 0 ? common.map((oid) => `ACK ${oid}`) : ['NAK'];
    await responder.packets([
      ...['acknowledgments', ...acks, ...(ready ? ['ready'] : [])].map(pktLine),
      ready ? DELIMITER : FLUSH,
    ]);
    if (!ready) return;
  }

  const boundary = await request.moveBoundary(exchange);
  const isClone = common.length === 0 && request.shallows.size === 0 && !request.deepens && !request.filter;
  const offloaded =
    isClone && options.has('ofs-delta')
      ? await offloadBasePack(exchange, [...request.wants], schemes)
      : undefined;
  const section = (name: string, lines: ByteString[]) => [pktLine(name), ...lines, DELIMITER];
  await responder.packets([
    ...(request.deepens || request.shallows.size > 0 ? section('shallow-info', boundaryLines(boundary)) : []),
    ...(wantedRefs.size > 0
      ? section(
          'wanted-refs',
          Array.from(wantedRefs, ([name, oid]) => pktLine(`${oid} ${name}`)),
        )
      : []),
    ...(offloaded ? section('packfile-uris', [pktLine(`${offloaded.checksum} ${offloaded.url}`)]) : []),
    pktLine('packfile'),
  ]);
  await sendPack(exchange, request, {
    common,
    boundary,
    sideBand: 'side-band-64k',
    omitsBasePack: offloaded !== undefined,
  });
}

function parseArguments(state: RepositoryState, args: readonly ByteString[]) {
  const request = new FetchRequest(state);
  const haves = new Set<Oid>();
  const wantedRefs = new Map<ByteString, Oid>();
  let schemes: string[] = [];
  for (const arg of args) {
    const [name, value] = splitOnce(arg, ' ');
    if (name === 'have') {
      haves.add(requireOid(value, state.manifest.objectFormat));
    } else if (name === 'want-ref') {
      const ref = state.refs.get(value === 'HEAD' ? state.head : value);
      if (!ref) throw unexpected('unknown ref', value);
      wantedRefs.set(value, ref.oid);
      request.wants.add(ref.oid);
    } else if (name === 'packfile-uris') {
      schemes = value.split(',');
    } else if (FLAGS.has(arg)) {
      request.options.add(arg);
    } else if (!request.take(arg)) {
      throw unexpected('fetch has no argument', arg);
    }
  }
  return { request, haves, wantedRefs, schemes };
}
