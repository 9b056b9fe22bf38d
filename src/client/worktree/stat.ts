// What lets a file be taken for unchanged without reading it. See racy-git in git's technical documentation.
import type { BigIntStats, Stats } from 'node:fs';
import type { StatData } from '../../git/dircache.js';

const BILLION = 1_000_000_000n;
/** The longest that a file system's clock stands still, if it counts whole seconds and if not. */
const TICK_MS = { coarse: 2000, fine: 20 };

/** As much of lstat's answer as tells of a change. */
export type FileStat = Pick<Stats, 'mode' | 'size' | 'ino' | 'mtimeMs' | 'ctimeMs'>;

export function statDataOf({ ctimeNs, mtimeNs, dev, ino, uid, gid, size }: BigIntStats): StatData {
  const low = (value: bigint) => Number(BigInt.asUintN(32, value));
  return {
    ctime: low(ctimeNs / BILLION),
    ctimeNs: low(ctimeNs % BILLION),
    mtime: low(mtimeNs / BILLION),
    mtimeNs: low(mtimeNs % BILLION),
    dev: low(dev),
    ino: low(ino),
    uid: low(uid),
    gid: low(gid),
    size: low(size),
  };
}

/** The very sum by which Node makes `mtimeMs`. */
export const modifiedMs = ({ mtime, mtimeNs }: StatData) => mtime * 1000 + mtimeNs / 1e6;

export function hasSameStat(known: StatData, now: FileStat, trustsCtime: boolean): boolean {
  return (
    now.mtimeMs === modifiedMs(known) &&
    now.size >>> 0 === known.size &&
    (now.ino >>> 0 === known.ino || now.ino > Number.MAX_SAFE_INTEGER) &&
    (!trustsCtime || now.ctimeMs === known.ctime * 1000 + known.ctimeNs / 1e6)
  );
}

/** Whether any change after `nowMs` is sure to give the file another time. */
export function isSettled(stat: StatData, nowMs: number): boolean {
  return modifiedMs(stat) < nowMs - TICK_MS[stat.mtimeNs === 0 ? 'coarse' : 'fine'];
}
