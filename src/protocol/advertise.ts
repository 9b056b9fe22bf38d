// What the server says first. See gitprotocol-pack(5) and gitprotocol-v2(5).
import type { ByteString } from '../git/byte-string.js';
import { type ObjectFormat, zeroOid } from '../git/object-id.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import type { RepositoryState } from '../repo/state.js';
import { VERSION } from '../version.js';
import type { ProtocolVersion } from './exchange.js';

const AGENT = `agent=gitpail/${VERSION}`;

const UPLOAD_CAPABILITIES = [
  'multi_ack',
  'multi_ack_detailed',
  'no-done',
  'thin-pack',
  'side-band',
  'side-band-64k',
  'ofs-delta',
  'no-progress',
  'include-tag',
  'allow-tip-sha1-in-want',
  'allow-reachable-sha1-in-want',
];

const RECEIVE_CAPABILITIES = [
  'report-status',
  'report-status-v2',
  'delete-refs',
  'side-band-64k',
  'quiet',
  'atomic',
  'ofs-delta',
  'push-options',
];

export function* advertiseUploadPack(
  state: RepositoryState,
  version: ProtocolVersion,
): Generator<ByteString> {
  const format = state.manifest.objectFormat;
  if (version === 2) {
    yield* ['version 2', AGENT, 'ls-refs=unborn', 'fetch', 'server-option', `object-format=${format}`].map(
      pktLine,
    );
    yield FLUSH;
    return;
  }
  const head = state.refs.get(state.head);
  function* lines(): Generator<ByteString, undefined> {
    if (head) yield `${head.oid} HEAD`;
    for (const { name, oid, peeled } of state.refs.list()) {
      yield `${oid} ${name}`;
      if (peeled) yield `${peeled} ${name}^{}`;
    }
  }
  const symrefs = head ? [`symref=HEAD:${head.name}`] : [];
  yield* advertiseRefs(lines(), [...UPLOAD_CAPABILITIES, ...symrefs], format, version);
}

/** Version 2 has no push, so a client that asks for it is answered in version 0. */
export function advertiseReceivePack(
  state: RepositoryState,
  version: ProtocolVersion,
): Generator<ByteString> {
  function* lines(): Generator<ByteString, undefined> {
    for (const { name, oid } of state.refs.list()) yield `${oid} ${name}`;
  }
  return advertiseRefs(lines(), RECEIVE_CAPABILITIES, state.manifest.objectFormat, version);
}

/** The capabilities ride on the first ref, or on a made-up one if there is none. */
function* advertiseRefs(
  lines: Generator<ByteString, undefined>,
  capabilities: readonly ByteString[],
  format: ObjectFormat,
  version: ProtocolVersion,
): Generator<ByteString> {
  if (version === 1) yield pktLine('version 1');
  const first = lines.next().value ?? `${zeroOid(format)} capabilities^{}`;
  yield pktLine(`${first}\0${[...capabilities, `object-format=${format}`, AGENT].join(' ')}`);
  for (const line of lines) yield pktLine(line);
  yield FLUSH;
}
