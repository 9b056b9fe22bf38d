// One command of protocol version 2. See gitprotocol-v2(5).
import { GitpailError } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import { FLUSH, lineOf, pktLine } from '../git/pkt-line.js';
import { ask } from '../repo/fetch.js';
import { checkCapabilities, checkObjectFormat, requireOid, splitOnce, unexpected } from './exchange.js';
import { fetchV2 } from './fetch-v2.js';
import { sendListing } from './listing.js';
import { lsRefs } from './ls-refs.js';
import type { PacketReader } from './packet-reader.js';
import type { ReadExchange } from './send-pack.js';

export interface Command {
  readonly header: readonly ByteString[];
  readonly args: readonly ByteString[];
}

/** Undefined for a bare flush, which says that there are no more commands. */
export async function readCommand(reader: PacketReader): Promise<Command | undefined> {
  const header: ByteString[] = [];
  const args: ByteString[] = [];
  let packet = await reader.read();
  if (packet.kind === 'flush') return undefined;
  for (; packet.kind === 'data'; packet = await reader.read()) header.push(lineOf(packet.data));
  if (packet.kind === 'response-end') throw new GitpailError('bad-request', 'unexpected response-end packet');
  if (packet.kind === 'delimiter') for await (const line of reader.lines()) args.push(line);
  return { header, args };
}

export async function runCommand(exchange: ReadExchange, { header, args }: Command): Promise<void> {
  const { state, packs, signal } = exchange;
  checkCapabilities(header, ['command', 'server-option']);
  checkObjectFormat(header, state.manifest.objectFormat);
  const commands = header
    .filter((line) => line.startsWith('command='))
    .map((line) => splitOnce(line, '=')[1]);
  const [command] = commands;
  if (command === undefined || commands.length > 1) {
    throw new GitpailError('bad-request', 'a request must name exactly one command');
  }

  if (command === 'ls-refs') await sendListing(exchange, args, () => lsRefs(state, args));
  else if (command === 'fetch') await packs.gate.pass(signal, () => fetchV2(exchange, args));
  else if (command === 'object-info') await objectInfo(exchange, args);
  else throw unexpected('unknown command', command);
}

/** As in git, an object that is not there has nothing after its space. */
async function objectInfo(exchange: ReadExchange, args: readonly ByteString[]): Promise<void> {
  const oids = args
    .filter((arg) => arg !== 'size')
    .map((arg) => {
      const [name, value] = splitOnce(arg, ' ');
      if (name !== 'oid') throw unexpected('object-info has no argument', arg);
      return requireOid(value, exchange.state.manifest.objectFormat);
    });
  const sizes =
    args.includes('size') && oids.length > 0 ? await ask(exchange, 'objectSizes', { oids }) : undefined;
  const lines = sizes ? ['size', ...oids.map((oid, index) => `${oid} ${sizes[index] ?? ''}`)] : oids;
  await exchange.responder.packets([...lines.map(pktLine), FLUSH]);
}
