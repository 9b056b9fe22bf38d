// Refs as files: loose ones, over those in packed-refs, and their logs.
import { appendFileSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';
import { GitpailError } from '../../errors.js';
import { type ByteString, compareBytes } from '../../git/byte-string.js';
import { type Oid, parseOid, zeroOid } from '../../git/object-id.js';
import { encodeSignature, type Signature } from '../../git/objects/signature.js';
import { foldersOf, isValidRefName } from '../../git/ref-name.js';
import {
  listFolder,
  lstatOf,
  makeFolder,
  osPath,
  readText,
  removeEmptyFolders,
  removeFile,
  removeIfHollow,
  show,
} from '../files.js';
import type { GitFolder } from './folder.js';
import { Lock } from './lock.js';

const MAX_SYMBOLIC_DEPTH = 5;
const PACKED_HEADER = '# pack-refs with: sorted \n';
const LOGGED = /^(HEAD$|refs\/(heads|remotes|notes)\/)/;

export interface RefMove {
  readonly name: ByteString;
  /** What it has to be now. Undefined, here and in `to`, is absent. */
  readonly from: Oid | undefined;
  readonly to: Oid | undefined;
  /** For the log. */
  readonly reason: ByteString;
}

export class Refs {
  readonly #folder: GitFolder;
  readonly #loggerOf: () => Signature | undefined;
  #packed: { readonly version: string; readonly refs: Map<ByteString, Oid> } | undefined;

  /** `loggerOf` says in whose name changes are logged, if they are. */
  constructor(folder: GitFolder, loggerOf: () => Signature | undefined = () => undefined) {
    this.#folder = folder;
    this.#loggerOf = loggerOf;
  }

  /** Undefined unless the ref is symbolic. */
  targetOf(name: ByteString): ByteString | undefined {
    return /^ref: *([^\r\n]+)/.exec(this.#loose(name) ?? '')?.[1];
  }

  get(name: ByteString, depth = 0): Oid | undefined {
    const text = this.#loose(name);
    if (text === undefined) return this.#packedRefs().get(name);
    const target = text.startsWith('ref:') && this.targetOf(name);
    if (target && depth < MAX_SYMBOLIC_DEPTH) return this.get(target, depth + 1);
    const oid = parseOid(/^\w*/.exec(text)?.[0] ?? '', this.#folder.format);
    if (!oid) throw new GitpailError('damaged', `the ref ${show(name)} is broken`);
    return oid;
  }

  /** In order. The prefix ends in a slash. */
  list(prefix: ByteString = 'refs/'): Map<ByteString, Oid> {
    // In this order, a ref that git packs meanwhile is not missed.
    const loose = [...this.#looseNames(prefix)].map((name) => [name, this.get(name)] as const);
    const all = [...new Map([...this.#packedRefs(), ...loose])].sort(([a], [b]) => compareBytes(a, b));
    return new Map(all.flatMap(([name, oid]) => (oid && name.startsWith(prefix) ? [[name, oid]] : [])));
  }

  /** A symbolic ref is replaced, not followed. */
  move({ name, from, to, reason }: RefMove): void {
    if (to && !from) this.requireRoomFor(name);
    this.#locking(name, (lock) => {
      if (this.get(name) !== from) throw new GitpailError('conflict', `${show(name)} was changed meanwhile`);
      if (to) {
        lock.commit(`${to}\n`);
        if (from !== to || name === 'HEAD') this.#log(name, from, to, reason);
        if (name === this.targetOf('HEAD')) this.#log('HEAD', from, to, reason);
        return;
      }
      if (this.#packedRefs().has(name)) this.#unpack(name);
      for (const path of [this.#pathOf(name), this.#pathOf(name, 'logs/')]) removeFile(path);
    });
    if (to) return;
    const kind = name.split('/', 2).join('/');
    for (const area of ['', 'logs/'])
      removeEmptyFolders(dirname(this.#pathOf(name, area)), this.#pathOf(kind, area));
  }

  /** Makes a symbolic ref. */
  point(name: ByteString, target: ByteString, reason: ByteString): void {
    this.#locking(name, (lock) => {
      const [from, to] = [this.get(name), this.get(target)];
      lock.commit(`ref: ${target}\n`);
      if (to) this.#log(name, from, to, reason);
    });
  }

  /** The new name is made before the old one goes, and takes over its log. */
  rename(from: ByteString, to: ByteString, reason: ByteString): void {
    const oid = this.get(from);
    this.move({ name: to, from: this.get(to), to: oid, reason });
    const [oldLog, newLog] = [this.#pathOf(from, 'logs/'), this.#pathOf(to, 'logs/')];
    if (lstatOf(oldLog) && lstatOf(newLog)) {
      renameSync(osPath(oldLog), osPath(newLog));
      if (oid) this.#log(to, oid, oid, reason);
    }
    if (this.targetOf('HEAD') === from) this.point('HEAD', to, reason);
    this.move({ name: from, from: oid, to: undefined, reason });
  }

  /** For a new clone, which has none yet. */
  packAll(refs: ReadonlyMap<ByteString, Oid>): void {
    const lines = [...refs].sort(([a], [b]) => compareBytes(a, b)).map(([name, oid]) => `${oid} ${name}\n`);
    Lock.during(this.#packedPath, (lock) => lock.commit(PACKED_HEADER + lines.join('')));
  }

  /** Newest first. */
  logOf(name: ByteString): { readonly oid: Oid; readonly reason: ByteString }[] {
    const lines = (readText(this.#pathOf(name, 'logs/')) ?? '').matchAll(/^\w+ (\w+) [^\t\n]*\t?(.*)$/gm);
    return Array.from(lines, ([, oid = '', reason = '']) => ({ oid, reason })).reverse();
  }

  /** For a command that must not begin if it cannot end. */
  requireUnlocked(name: ByteString): void {
    this.#locking(name, () => {});
  }

  /** A ref cannot be a folder of others too. */
  requireRoomFor(name: ByteString): void {
    const below = `${name}/`;
    const rival =
      [...foldersOf(name)].find((folder) => this.get(folder)) ??
      [...this.#looseNames(below), ...this.#packedRefs().keys()].find((each) => each.startsWith(below));
    if (rival) throw new GitpailError('conflict', `${show(rival)} exists; cannot create ${show(name)}`);
  }

  get #packedPath(): ByteString {
    return `${this.#folder.common}/packed-refs`;
  }

  #pathOf(name: ByteString, area = ''): ByteString {
    const isShared = /^refs\/(?!bisect\/|worktree\/|rewritten\/)/.test(name);
    return `${isShared ? this.#folder.common : this.#folder.own}/${area}${name}`;
  }

  #loose(name: ByteString): ByteString | undefined {
    return isStorable(name) ? readText(this.#pathOf(name)) : undefined;
  }

  *#looseNames(folder: ByteString): Generator<ByteString> {
    for (const entry of listFolder(this.#pathOf(folder))) {
      if (entry.isDirectory()) yield* this.#looseNames(`${folder}${entry.name}/`);
      else if (isValidRefName(folder + entry.name)) yield folder + entry.name;
    }
  }

  #packedRefs(): Map<ByteString, Oid> {
    const stat = lstatOf(this.#packedPath);
    const version = `${stat?.ino} ${stat?.mtimeMs} ${stat?.size}`;
    if (this.#packed?.version !== version) {
      const lines = (readText(this.#packedPath) ?? '').matchAll(/^([0-9a-f]+) ([^\r\n]+)/gm);
      this.#packed = { version, refs: new Map(Array.from(lines, ([, oid = '', name = '']) => [name, oid])) };
    }
    return this.#packed.refs;
  }

  /** With the line after it, if that says what it peels to. */
  #unpack(name: ByteString): void {
    Lock.during(this.#packedPath, (lock) => {
      const records = (readText(this.#packedPath) ?? '').split(/(?<=\n)(?!\^)/);
      lock.commit(records.filter((record) => /^\w+ ([^\r\n]+)/.exec(record)?.[1] !== name).join(''));
    });
  }

  #locking(name: ByteString, work: (lock: Lock) => void): void {
    if (!isStorable(name)) throw new GitpailError('bad-request', `${show(name)} is not a valid ref name`);
    makeRoomFor(this.#pathOf(name));
    Lock.during(this.#pathOf(name), work);
  }

  #log(name: ByteString, from: Oid | undefined, to: Oid, reason: ByteString): void {
    const logger = LOGGED.test(name) && this.#loggerOf();
    if (!logger) return;
    const path = this.#pathOf(name, 'logs/');
    const line = `${from ?? zeroOid(this.#folder.format)} ${to} ${encodeSignature(logger)}\t${reason.replace(/[ \t\r\n]+/g, ' ')}\n`;
    makeRoomFor(path);
    appendFileSync(osPath(path), line, 'latin1');
  }
}

function isStorable(name: ByteString): boolean {
  return /^([A-Z_]+_)?HEAD$/.test(name) || (name.startsWith('refs/') && isValidRefName(name));
}

function makeRoomFor(file: ByteString): void {
  makeFolder(dirname(file));
  if (lstatOf(file)?.isDirectory()) removeIfHollow(file);
}
