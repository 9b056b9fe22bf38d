import { type ByteString, compareBytes } from '../git/byte-string.js';
import { FLUSH, pktLine } from '../git/pkt-line.js';
import type { Refs } from '../repo/ref-rules.js';
import type { Ref } from '../repo/ref-table.js';
import { splitOnce, unexpected } from './exchange.js';

const FLAGS = new Set(['symrefs', 'peel', 'unborn']);

/** Answers version 2's `ls-refs`. */
export function* lsRefs({ refs, head }: Refs, args: readonly ByteString[]): Generator<ByteString> {
  const flags = new Set<ByteString>();
  const prefixes: ByteString[] = [];
  for (const arg of args) {
    const [name, value] = splitOnce(arg, ' ');
    if (name === 'ref-prefix') prefixes.push(value);
    else if (FLAGS.has(arg)) flags.add(arg);
    else throw unexpected('ls-refs has no argument', arg);
  }
  if (prefixes.length === 0) prefixes.push('');
  const peeled = (ref: Ref) => (ref.peeled && flags.has('peel') ? ` peeled:${ref.peeled}` : '');

  if (prefixes.some((prefix) => 'HEAD'.startsWith(prefix))) {
    const target = refs.get(head);
    const symref = flags.has('symrefs') ? ` symref-target:${head}` : '';
    if (target) yield pktLine(`${target.oid} HEAD${symref}`);
    else if (symref && flags.has('unborn')) yield pktLine(`unborn HEAD${symref}`);
  }
  for (const prefix of withoutOverlaps(prefixes)) {
    for (const ref of refs.list(prefix)) yield pktLine(`${ref.oid} ${ref.name}${peeled(ref)}`);
  }
  yield FLUSH;
}

/** In order, and less those that a shorter one covers, so that each ref is listed once and in its place. */
function* withoutOverlaps(prefixes: readonly ByteString[]): Generator<ByteString> {
  let last: ByteString | undefined;
  for (const prefix of prefixes.toSorted(compareBytes)) {
    if (last !== undefined && prefix.startsWith(last)) continue;
    last = prefix;
    yield prefix;
  }
}
