// What the server says first. See gitprotocol-pack(5) and gitprotocol-v2(5).
import type { ByteString } from '../git/byte-string.js';
import { OBJECT_FORMATS, type ObjectFormat, zeroOid } from '../git/object-id.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import { formatIsOpen, type RepositoryState } from '../repo/state.js';
import { VERSION } from '../version.js';
import type { ProtocolVersion } from './exchange.js';

const AGENT = `agent=gitpail/${VERSION}`;

export const UPLOAD_CAPABILITIES = [
  'multi_ack',
  'multi_ack_detailed',
  'no-done',
  'thin-pack',
  'side-band',
  'side-band-64k',
  'ofs-delta',
  'shallow',
  'deepen-since',
  'deepen-not',
  'deepen-relative',
  'filter',
  'no-progress',
  'include-tag',
  'allow-tip-sha1-in-want',
  'allow-reachable-sha1-in-want',
];

export const RECEIVE_CAPABILITIES = [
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
  { stateless, offloads }: { stateless: boolean; offloads: boolean },
): Generator<ByteString> {
  const format = state.manifest.objectFormat;
  if (version === 2) {
    yield* [
      'version 2',
      AGENT,
      'ls-refs=unborn',
      `fetch=shallow wait-for-done filter ref-in-want${offloads ? ' packfile-uris' : ''}`,
      'object-info',
      'server-option',
      `object-format=${format}`,
    ].map(pktLine);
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
  const offered = UPLOAD_CAPABILITIES.filter((capability) => stateless || capability !== 'no-done');
  yield* advertiseRefs(lines(), [...offered, ...symrefs, `object-format=${format}`, AGENT], format, version);
}

/**
 * Version 2 has no push, so a client that asks for it is answered in version 0. An empty repository offers
 * every object format, which takes two allowances for the clients that exist.
 */
export function advertiseReceivePack(
  state: RepositoryState,
  version: ProtocolVersion,
  { mayBeOldGit }: { mayBeOldGit: boolean },
): Generator<ByteString> {
  const format = state.manifest.objectFormat;
  const others = OBJECT_FORMATS.filter((other) => other !== format && formatIsOpen(state.manifest));
  function* lines(): Generator<ByteString, undefined> {
    // Before 2.41, git cannot read the usual stand-in for no refs in a format other than its own. It can
    // read a note that the server has some object, and passes over one that it does not know.
    if (others.length > 0 && mayBeOldGit) yield `${zeroOid(format).replaceAll('0', 'f')} .have`;
    for (const { name, oid } of state.refs.list()) yield `${oid} ${name}`;
  }
  // go-git fails on a second format. Git takes a tab for a separator, and clients that split at spaces
  // take what follows it for the end of the agent's name.
  const agent = [AGENT, ...others.map((other) => `object-format=${other}`)].join('\t');
  return advertiseRefs(lines(), [...RECEIVE_CAPABILITIES, `object-format=${format}`, agent], format, version);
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
  yield pktLine(`${first}\0${capabilities.join(' ')}`);
  for (const line of lines) yield pktLine(line);
  yield FLUSH;
}
