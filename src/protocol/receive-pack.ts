// A push on the wire: commands, options and a pack come in, and a report goes out. See gitprotocol-pack(5).

import { join } from 'node:path';
import { GitpailError, hasCode } from '../errors.js';
import { type ByteString, fromText, toText } from '../git/byte-string.js';
import type { Local } from '../git/io/local.js';
import { type ObjectFormat, zeroOid } from '../git/object-id.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import { adviceOn } from '../lfs/advice.js';
import { enforceLimit } from '../limits.js';
import { type LfsRules, lfsRulesOf } from '../repo/lfs-rules.js';
import { showAddress } from '../repo/name.js';
import type { Packs } from '../repo/packs.js';
import { type PushTarget, push } from '../repo/push.js';
import type { RefUpdate, Refusals } from '../repo/ref-rules.js';
import { RECEIVE_CAPABILITIES } from './advertise.js';
import {
  checkCapabilities,
  type Exchange,
  namedObjectFormat,
  requireOid,
  splitOnce,
  unexpected,
} from './exchange.js';
import type { PacketReader } from './packet-reader.js';
import { spoolPack } from './spool.js';

/** No clone could store a longer name, and every line that carries one has to fit in a packet. */
const MAX_REF_NAME = 4096;
/** Options are kept in the ref log. */
const MAX_PUSH_OPTION_BYTES = 64 * 1024;

export interface PushExchange extends Exchange {
  readonly packs: Packs;
  readonly target: PushTarget;
  /** The server's. */
  readonly lfsRules: LfsRules;
}

export interface PushReport {
  readonly updates: readonly RefUpdate[];
  readonly refusals: Refusals;
  /** What was wrong with the pack, if anything. */
  readonly unpackError: Error | undefined;
}

/** Returns what the client was told, or undefined if it asked for nothing. */
export async function receivePack(exchange: PushExchange): Promise<PushReport | undefined> {
  const { reader, responder, packs, target, signal, stateless } = exchange;
  const { updates, capabilities, objectFormat, isShallow } = await readCommands(exchange);
  // Before a large push, git sends a lone flush to find out whether it has to authenticate.
  if (updates.length === 0) return undefined;
  const pushOptions = capabilities.has('push-options') ? await readPushOptions(reader) : [];

  const { settings } = target.repository.manifest.state.manifest;
  const largeFrom = lfsRulesOf(exchange.lfsRules, settings.lfs).thresholdBytes;
  let advice: string[] = [];
  async function receive(folder: string): Promise<PushReport> {
    const atomic = capabilities.has('atomic');
    const probe = (soFar: Local) =>
      packs.run({ id: '', objectFormat, packs: [] }, 'probePack', { soFar }, signal);
    const path = join(folder, 'incoming.pack');
    try {
      const incoming = updates.some((update) => update.new)
        ? await spoolPack(reader.rest(), path, objectFormat, packs.limits, stateless ? undefined : probe)
        : undefined;
      const request = { objectFormat, updates, atomic, pushOptions, incoming, largeFrom, folder, signal };
      const pushed = await responder.keepAlive(() => push(packs, target, request));
      advice = await adviceOn(pushed, largeFrom);
      return { updates, refusals: pushed.refusals, unpackError: undefined };
    } catch (error) {
      const refuseAll = (reason: string) => new Map(updates.map(({ name }) => [name, reason]));
      if (hasCode(error, 'over-quota')) {
        return { updates, refusals: refuseAll(error.message), unpackError: undefined };
      }
      if (!hasCode(error, 'bad-pack', 'missing-object', 'too-large')) throw error;
      return { updates, refusals: refuseAll('unpacker error'), unpackError: error };
    }
  }
  const report = await packs.gate.pass(signal, () => packs.scratch.reserve(receive));

  for (const note of [...notesOn(report, target, isShallow), ...advice]) {
    await responder.progress(`${note}\n`);
  }
  // Version 2 of the report differs only for refs that a server rewrites, and this one never does.
  if (capabilities.has('report-status') || capabilities.has('report-status-v2')) {
    await responder.data(Buffer.from(encodeReport(report), 'latin1'));
  } else if (report.refusals.size > 0) {
    // This client would take silence for success.
    throw new GitpailError(
      'bad-request',
      report.unpackError?.message ?? [...report.refusals.values()].join('; ').slice(0, 900),
    );
  }
  await responder.endData();
  return report;
}

async function readCommands({ reader, responder, packs }: PushExchange) {
  const updates: RefUpdate[] = [];
  let capabilities = new Set<ByteString>();
  let isShallow = false;
  let objectFormat: ObjectFormat = 'sha1';
  const oidOrNull = (text: ByteString) =>
    text === zeroOid(objectFormat) ? null : requireOid(text, objectFormat);

  // Until the client has said otherwise, take it for git, which expects even an error in side-band.
  responder.beginData('side-band-64k');
  for await (const line of reader.lines()) {
    // A shallow clone may push whatever connects to the history that is here, as the usual check decides.
    if (line.startsWith('shallow ')) {
      isShallow = true;
      continue;
    }
    const [command, offered] = splitOnce(line, '\0');
    if (updates.length === 0) {
      capabilities = new Set(offered.split(' ').filter(Boolean));
      responder.beginData(capabilities.has('side-band-64k') ? 'side-band-64k' : undefined);
      checkCapabilities(capabilities, RECEIVE_CAPABILITIES);
      objectFormat = namedObjectFormat(capabilities);
    }
    const [, old, next, name] = /^(\w+) (\w+) (.+)$/s.exec(command) ?? [];
    if (!old || !next || !name) throw unexpected('expected "<old id> <new id> <ref>", not', command);
    if (name.length > MAX_REF_NAME) {
      throw unexpected(`a ref name is longer than ${MAX_REF_NAME} bytes:`, name);
    }
    updates.push({ name, old: oidOrNull(old), new: oidOrNull(next) });
    enforceLimit(packs.limits, 'maxRefs', updates.length, 'the number of refs in the push');
  }
  return { updates, capabilities, objectFormat, isShallow };
}

async function readPushOptions(reader: PacketReader): Promise<string[]> {
  const options: string[] = [];
  let bytes = 0;
  for await (const line of reader.lines()) {
    bytes += line.length + 1;
    if (bytes > MAX_PUSH_OPTION_BYTES) {
      throw new GitpailError('too-large', `the push options are longer than ${MAX_PUSH_OPTION_BYTES} bytes`);
    }
    options.push(toText(line));
  }
  return options;
}

/** What a person would want to be told besides the report. */
function* notesOn({ refusals }: PushReport, target: PushTarget, isShallow: boolean): Generator<string> {
  const { settings } = target.repository.manifest.state.manifest;
  if (target.isNew?.()) yield `Created the private repository ${showAddress(settings)}`;
  if (isShallow && [...refusals.values()].some((refusal) => refusal.includes('missing commit'))) {
    yield 'This clone is shallow, and lacks history that is not here: run git fetch --unshallow';
  }
}

function encodeReport({ updates, refusals, unpackError }: PushReport): ByteString {
  const statuses = updates.map(({ name }) => {
    const refusal = refusals.get(name);
    return refusal === undefined ? `ok ${name}` : `ng ${name} ${fromText(refusal)}`;
  });
  return [`unpack ${fromText(unpackError?.message ?? 'ok')}`, ...statuses].map(pktLine).join('') + FLUSH;
}
