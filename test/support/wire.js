// Speaks git's protocol by hand. It shares no code with the product.
import { AUTHORIZED } from './node.js';
import { packOf } from './packs.js';

export const ZERO = '0'.repeat(40);

export const pkt = (line) => `${(line.length + 5).toString(16).padStart(4, '0')}${line}\n`;

/** Flush and delimiter packets are given as their four digits. */
export function splitPackets(text) {
  const packets = [];
  for (let at = 0; at < text.length; ) {
    const length = Math.max(4, Number.parseInt(text.slice(at, at + 4), 16));
    packets.push(text.slice(length === 4 ? at : at + 4, at + length));
    at += length;
  }
  return packets;
}

export const linesOf = (text) => splitPackets(text).map((packet) => packet.replace(/\n$/, ''));

export function band(text, number) {
  const packets = splitPackets(text).filter((packet) => packet.charCodeAt(0) === number);
  return packets.map((packet) => packet.slice(1)).join('');
}

/** Returns the response's bytes as a Latin-1 string. */
export async function post(node, service, body, { name = 'admin/repo', headers } = {}) {
  const response = await fetch(`${node.url}/${name}/${service}`, {
    method: 'POST',
    headers: { ...AUTHORIZED, 'Content-Type': `application/x-${service}-request`, ...headers },
    body: Buffer.from(body, 'latin1'),
  });
  return Buffer.from(await response.arrayBuffer()).toString('latin1');
}

export function postV2(node, command, args, options) {
  const body = `${pkt(`command=${command}`)}0001${args.map(pkt).join('')}0000`;
  return post(node, 'git-upload-pack', body, { headers: { 'Git-Protocol': 'version=2' }, ...options });
}

/** Each command is `[old, new, name]`. `pack` is a Buffer, or a list of objects. */
export function pushBody(commands, pack, capabilities = 'report-status') {
  const lines = commands.map((command, index) =>
    pkt(command.join(' ') + (index === 0 ? `\0${capabilities}` : '')),
  );
  const bytes = Array.isArray(pack) ? packOf(pack) : (pack ?? Buffer.alloc(0));
  return Buffer.concat([Buffer.from(`${lines.join('')}0000`, 'latin1'), bytes]);
}

/** Returns the lines of the report. */
export async function rawPush(node, commands, pack, { capabilities, ...options } = {}) {
  return linesOf(await post(node, 'git-receive-pack', pushBody(commands, pack, capabilities), options)).slice(
    0,
    -1,
  );
}
