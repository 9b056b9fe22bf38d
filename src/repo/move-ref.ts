// How the server itself changes a ref: it makes a pack, and pushes it like anyone else.

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { AccountRef } from '../accounts/documents.js';
import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import type { Authorship } from '../git/objects/signature.js';
import { buildPack } from '../git/pack/build.js';
import { backOff } from '../store/backoff.js';
import type { Reading } from './fetch.js';
import { MERGED, refOfPull } from './merged-pulls.js';
import type { Packs } from './packs.js';
import { PROTECTED } from './protection.js';
import { type PushTarget, push } from './push.js';
import { STALE } from './ref-rules.js';

const GIVE_UP_AFTER_MS = 120_000;

/** Someone who may write to a repository, for the length of one request. */
export interface Writing {
  readonly packs: Packs;
  readonly target: PushTarget;
  readonly signal: AbortSignal;
  /** The number of a pull request that the move is to merge. */
  readonly merging?: number;
}

export interface Attempt extends Reading {
  readonly current: Oid | undefined;
  /** Holds an empty pack, to be replaced if there are new objects. */
  readonly packPath: string;
}

/** Accounts have no e-mail addresses. */
export function authorshipOf({ name }: AccountRef): Authorship {
  return { name, email: `${name}@gitpail.invalid`, time: new Date() };
}

/**
 * Gives a ref the value that `propose` makes of its present one, or with null deletes it. Writers on one node
 * take turns; one that loses to another node is asked to propose again.
 */
export function moveRef<Value extends Oid | null>(
  writing: Writing,
  name: ByteString,
  propose: (attempt: Attempt) => Promise<Value>,
): Promise<Value> {
  return writing.target.repository.turns.take(name, async () => {
    const deadline = performance.now() + GIVE_UP_AFTER_MS;
    for (let attempt = 0; performance.now() < deadline; attempt++) {
      const { value, refusal } = await writing.packs.scratch.use((folder) =>
        tryMove(writing, name, folder, propose),
      );
      if (refusal === undefined) return value;
      if (!refusal.startsWith(STALE)) {
        throw new GitpailError(
          refusal.startsWith(PROTECTED) ? 'forbidden' : refusal === MERGED ? 'conflict' : 'bad-request',
          `cannot change ${quote(toText(name))}: ${refusal}`,
        );
      }
      await backOff(attempt, { mostMs: 250 });
    }
    throw new GitpailError(
      'rate-limited',
      `${quote(toText(name))} is too busy, and was not changed: try again`,
    );
  });
}

async function tryMove<Value extends Oid | null>(
  { packs, target, signal, merging }: Writing,
  name: ByteString,
  folder: string,
  propose: (attempt: Attempt) => Promise<Value>,
) {
  const { manifest } = target.repository;
  const state = manifest.state.stored ? await manifest.refresh() : manifest.state;
  const { objectFormat } = state.manifest;
  const [current, packPath] = [state.refs.get(name)?.oid, join(folder, 'proposed.pack')];
  await writeFile(packPath, buildPack([], objectFormat));
  const value = await propose({ packs, state, signal, current, packPath });
  const tip = merging && state.refs.get(refOfPull(merging))?.oid;
  const { refusals } = await push(packs, target, {
    objectFormat,
    updates: [{ name, old: current ?? null, new: value }],
    atomic: false,
    pushOptions: [],
    merges: tip ? { number: merging, tip } : undefined,
    incoming: value ? { path: packPath } : undefined,
    largeFrom: undefined,
    folder,
    signal,
  });
  return { value, refusal: refusals.get(name) };
}
