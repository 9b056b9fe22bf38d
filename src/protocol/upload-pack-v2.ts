// One command of protocol version 2. See gitprotocol-v2(5).
import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import { DELIMITER, FLUSH, lineOf, pktLine } from '../git/pkt-line.js';
import { negotiate } from '../repo/fetch.js';
import { checkObjectFormat, requireOid, splitOnce, unexpected } from './exchange.js';
import { lsRefs } from './ls-refs.js';
import type { PacketReader } from './packet-reader.js';
import { type FetchExchange, sendPack } from './send-pack.js';

const REQUEST_KEYS = new Set(['command', 'agent', 'object-format', 'server-option']);
const FETCH_FLAGS = new Set(['done', 'thin-pack', 'ofs-delta', 'no-progress', 'include-tag']);

export async function uploadPackV2(exchange: FetchExchange): Promise<void> {
  const { reader, responder, state } = exchange;
  const { header, args } = await readRequest(reader);
  // A bare flush says that there are no more commands.
  if (header.length === 0 && args.length === 0) return;

  const unknown = header.find((line) => !REQUEST_KEYS.has(splitOnce(line, '=')[0]));
  if (unknown !== undefined) throw unexpected('unknown capability', unknown);
  checkObjectFormat(header, state.manifest.objectFormat);
  const commands = header
    .filter((line) => line.startsWith('command='))
    .map((line) => splitOnce(line, '=')[1]);
  const [command] = commands;
  if (command === undefined || commands.length > 1) {
    throw new GitpailError('bad-request', 'a request must name exactly one command');
  }

  if (command === 'ls-refs') await responder.packets(lsRefs(state, args));
  else if (command === 'fetch') await fetch(exchange, args);
  else throw unexpected('unknown command', command);
}

async function readRequest(reader: PacketReader): Promise<{ header: ByteString[]; args: ByteString[] }> {
  const header: ByteString[] = [];
  const args: ByteString[] = [];
  let packet = await reader.read();
  for (; packet.kind === 'data'; packet = await reader.read()) header.push(lineOf(packet.data));
  if (packet.kind === 'response-end') throw new GitpailError('bad-request', 'unexpected response-end packet');
  if (packet.kind === 'delimiter') for await (const line of reader.lines()) args.push(line);
  return { header, args };
}

async function fetch(exchange: FetchExchange, args: readonly ByteString[]): Promise<void> {
  const { responder, packs, state, signal } = exchange;
  const oids = { want: new Set<Oid>(), have: new Set<Oid>() };
  const options = new Set<ByteString>();
  for (const arg of args) {
    const [name, value] = splitOnce(arg, ' ');
    if (name === 'want' || name === 'have') oids[name].add(requireOid(value, state.manifest.objectFormat));
    else if (FETCH_FLAGS.has(arg)) options.add(arg);
    else throw unexpected('fetch has no argument', arg);
  }
  const wants = [...oids.want];
  if (wants.length === 0) throw new GitpailError('bad-request', 'a fetch must want something');

  const { common, ready } = await negotiate(packs, state, { wants, haves: [...oids.have] }, signal);
  // As in git, a client with no haves has nothing to negotiate.
  if (!options.has('done') && oids.have.size > 0) {
    const acks = common.length > 0 ? common.map((oid) => `ACK ${oid}`) : ['NAK'];
    const lines = ['acknowledgments', ...acks, ...(ready ? ['ready'] : [])];
    await responder.packets([...lines.map(pktLine), ready ? DELIMITER : FLUSH]);
    if (!ready) return;
  }
  await responder.packets([pktLine('packfile')]);
  await sendPack(exchange, { wants, common, options, sideBand: 'side-band-64k' });
}
