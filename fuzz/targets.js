import { Random } from './random.js';
import { graphFile, packIndex } from './targets/indexes.js';
import { commit, pointer, tag, tree } from './targets/objects.js';
import { delta, inflate, pack } from './targets/pack.js';
import { pktLine, sideBand } from './targets/pkt-line.js';
import { shard, unpack, xorb } from './targets/xet.js';

/**
 * A target has `generate(random)`, which makes an input, and `check(input, scratchFolder)`, which throws on a
 * finding and otherwise says whether the parser accepted the input. Inputs are plain data, and must stay
 * fit for `check` when any of their list items or bytes are dropped.
 */
export const TARGETS = {
  'pkt-line': pktLine,
  'side-band': sideBand,
  pack,
  inflate,
  delta,
  'pack-index': packIndex,
  'graph-file': graphFile,
  tree,
  commit,
  tag,
  pointer,
  xorb,
  shard,
  unpack,
};

/** No input depends on those before it, so any one can be made again alone. */
export const inputOf = (target, seed, number) => TARGETS[target].generate(new Random(target, seed, number));
