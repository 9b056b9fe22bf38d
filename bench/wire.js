// Git's protocol with no git, so that a client's own work is not counted.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { decodePacket, FLUSH, pktLine } from '../dist/git/pkt-line.js';

const ZERO = '0'.repeat(40);
const agent = new Agent({ keepAlive: true });
const discarded = Buffer.alloc(256 * 1024);

const headersFor = (service) => ({
  'Content-Type': `application/x-${service}-request`,
  'Git-Protocol': 'version=2',
});

/** Only the response's length and last chunks are kept, unless `onChunk` keeps more. */
async function post(server, name, service, body, onChunk) {
  const sent = request(`${server.url(name)}/${service}`, {
    agent,
    method: 'POST',
    headers: { ...server.headers, ...headersFor(service) },
  });
  const [response] = await once(sent.end(body), 'response');
  let [bytes, previous, last] = [0, Buffer.alloc(0), Buffer.alloc(0)];
  response.on('data', (chunk) => {
    bytes += chunk.length;
    [previous, last] = [last, chunk];
    onChunk?.(chunk, response);
  });
  await once(response, 'end');
  const tail = Buffer.concat([previous.subarray(-200), last.subarray(-200)]).toString('latin1');
  assert.ok(response.statusCode === 200 && tail.endsWith(FLUSH), `${server.name} ends its answer in ${tail}`);
  return { bytes, tail };
}

/** Node's HTTP client allocates each chunk, which takes longer than a server does to send it. The length includes HTTP's framing. */
async function postAndDiscard(server, name, body) {
  const url = new URL(`${server.url(name)}/git-upload-pack`);
  const headers = {
    ...server.headers,
    ...headersFor('git-upload-pack'),
    Host: url.host,
    Connection: 'close',
    'Content-Length': body.length,
  };
  let [bytes, head, tail] = [0, '', ''];
  function callback(length) {
    bytes += length;
    head ||= discarded.toString('latin1', 0, Math.min(length, 100));
    tail = tail.slice(-200) + discarded.toString('latin1', Math.max(0, length - 200), length);
  }
  const socket = connect({ host: url.hostname, port: url.port, onread: { buffer: discarded, callback } });
  const lines = Object.entries(headers).map(([key, value]) => `${key}: ${value}\r\n`);
  socket.write(`POST ${url.pathname} HTTP/1.1\r\n${lines.join('')}\r\n${body}`);
  await once(socket, 'close');
  assert.ok(
    head.startsWith('HTTP/1.1 200') && tail.endsWith(`${FLUSH}\r\n0\r\n\r\n`),
    `${server.name} ends its answer in ${tail}`,
  );
  return { bytes };
}

function command(server, name, verb, lines, onChunk) {
  const body = `${pktLine(`command=${verb}`)}0001${lines.map(pktLine).join('')}${FLUSH}`;
  return verb === 'fetch' && !onChunk
    ? postAndDiscard(server, name, body)
    : post(server, name, 'git-upload-pack', body, onChunk);
}

/** What `git clone` asks. */
export function lsRefs(server, name, onChunk) {
  const prefixes = ['HEAD', 'refs/heads/', 'refs/tags/'].map((prefix) => `ref-prefix ${prefix}`);
  return command(server, name, 'ls-refs', ['peel', 'symrefs', ...prefixes], onChunk);
}

export function fetchPack(server, name, { wants, haves = [], depth, filter }, onChunk) {
  const lines = [
    ...['thin-pack', 'ofs-delta', 'no-progress', 'include-tag'],
    ...(depth ? [`deepen ${depth}`] : []),
    ...(filter ? [`filter ${filter}`] : []),
    ...wants.map((oid) => `want ${oid}`),
    ...haves.map((oid) => `have ${oid}`),
    'done',
  ];
  return command(server, name, 'fetch', lines, onChunk);
}

/** The pack in the answer to a fetch. */
export function packIn(answer) {
  const chunks = [];
  for (let at = answer.indexOf(pktLine('packfile')); at < answer.length; ) {
    const { packet, length } = decodePacket(answer.subarray(at));
    if (packet.data?.[0] === 1) chunks.push(packet.data.subarray(1));
    at += length;
  }
  return Buffer.concat(chunks);
}

async function update(server, name, refs, from, to, pack) {
  const lines = refs.map((ref, index) =>
    pktLine(`${from} ${to} ${ref}${index === 0 ? '\0report-status atomic' : ''}`),
  );
  const body = Buffer.concat([Buffer.from(lines.join('') + FLUSH), pack]);
  const { tail } = await post(server, name, 'git-receive-pack', body);
  assert.ok(tail.includes(`ok ${refs.at(-1)}`), `${server.name} answers a push with ${tail}`);
}

export const pushPack = (server, name, { ref, from = ZERO, to, pack }) =>
  update(server, name, [ref], from, to, pack);

export const createRefs = (server, name, refs, to, pack) => update(server, name, refs, ZERO, to, pack);

/** Each writer sends its pushes one after another. */
export function pushSideBySide(server, name, writers) {
  return Promise.all(
    writers.map(async (pushes) => {
      for (const push of pushes) await pushPack(server, name, push);
    }),
  );
}
