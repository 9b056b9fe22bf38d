// Walks over a local repository's commits, which have no links to go by and so are parsed.
import { LRUCache } from 'lru-cache';
import type { Oid } from '../../git/object-id.js';
import { type Commit, parseCommit } from '../../git/objects/commit.js';
import { parseTagTarget, type TagTarget } from '../../git/objects/tag.js';
import type { Objects } from './objects.js';

/** Clocks are wrong, so a walk goes on for so many commits after it seems to be done. */
const SLOP = 5;

export interface Visit {
  readonly oid: Oid;
  readonly commit: Commit;
}

export class History {
  readonly #objects: Objects;
  readonly #shallow: ReadonlySet<Oid>;
  readonly #commits = new LRUCache<Oid, Commit>({ max: 2000 });

  /** `shallow` are the commits whose parents were left out. */
  constructor(objects: Objects, shallow: ReadonlySet<Oid>) {
    this.#objects = objects;
    this.#shallow = shallow;
  }

  /** A shallow one has no parents. */
  commit(oid: Oid): Commit {
    const commit = this.#parse(oid);
    return this.#shallow.has(oid) ? { ...commit, parents: [] } : commit;
  }

  storedParents(oid: Oid): readonly Oid[] {
    return this.#parse(oid).parents;
  }

  /** The tags on the way from an object, and last of all what is no tag. */
  tagChain(oid: Oid): TagTarget[] {
    const chain = [{ oid, type: this.#objects.describe(oid).type }];
    for (let last = chain.at(-1); last?.type === 'tag'; last = chain.at(-1)) {
      chain.push(parseTagTarget(this.#objects.read(last.oid, 'tag'), this.#objects.format));
    }
    return chain;
  }

  /** The commits among those of some objects that are here, once tags are peeled. */
  commitsAmong(oids: Iterable<Oid>): Oid[] {
    const present = [...new Set(oids)].filter((oid) => this.#objects.has(oid));
    return present
      .flatMap((oid) => this.tagChain(oid).filter(({ type }) => type === 'commit'))
      .map(({ oid }) => oid);
  }

  /** Newest first, by the committer's date. `follow` may leave parents out, and is asked after each visit. */
  *walk(tips: Iterable<Oid>, follow = ({ commit }: Visit) => commit.parents): Generator<Visit> {
    const queue = new DateQueue(this);
    for (const oid of tips) queue.addOnce(oid);
    for (let visit = queue.take(); visit; visit = queue.take()) {
      yield visit;
      for (const parent of follow(visit)) queue.addOnce(parent);
    }
  }

  /** The commits that `tips` reach and `excluded` do not, with the parents of each. */
  range(tips: readonly Oid[], excluded: readonly Oid[]): Map<Oid, readonly Oid[]> {
    const found = new Map<Oid, readonly Oid[]>();
    const hidden = new Set<Oid>();
    const queue = new DateQueue(this);
    function hide(start: Oid): void {
      const pending = [start];
      for (let oid = pending.pop(); oid; oid = pending.pop()) {
        hidden.add(oid);
        pending.push(...(found.get(oid) ?? []));
        found.delete(oid);
        queue.addOnce(oid);
      }
    }
    excluded.forEach(hide);
    for (const oid of tips) queue.addOnce(oid);
    for (let visit = queue.take(), slop = SLOP, oldest = Infinity; visit; visit = queue.take()) {
      const { oid, commit } = visit;
      if (hidden.has(oid)) {
        commit.parents.forEach(hide);
        slop = commit.committer.time >= oldest || queue.some((each) => !hidden.has(each)) ? SLOP : slop - 1;
        if (slop === 0) break;
      } else {
        found.set(oid, commit.parents);
        oldest = commit.committer.time;
        for (const parent of commit.parents) queue.addOnce(parent);
      }
    }
    return found;
  }

  /** A commit is its own. This does not rest on dates. */
  isAncestor(ancestor: Oid, descendant: Oid): boolean {
    for (const { oid } of this.walk([descendant])) if (oid === ancestor) return true;
    return false;
  }

  /** The newest that both reach. */
  mergeBase(a: Oid, b: Oid): Oid | undefined {
    const onlyOfA = this.range([a], [b]);
    for (const { oid } of this.walk([a])) if (!onlyOfA.has(oid)) return oid;
    return undefined;
  }

  #parse(oid: Oid): Commit {
    const commit =
      this.#commits.get(oid) ?? parseCommit(this.#objects.read(oid, 'commit'), this.#objects.format);
    this.#commits.set(oid, commit);
    return commit;
  }
}

/** Of equal dates, the first to come is the first to go, as in git. */
class DateQueue {
  readonly #history: History;
  readonly #seen = new Set<Oid>();
  /** Oldest first. */
  readonly #visits: Visit[] = [];

  constructor(history: History) {
    this.#history = history;
  }

  addOnce(oid: Oid): void {
    if (this.#seen.has(oid)) return;
    this.#seen.add(oid);
    const commit = this.#history.commit(oid);
    const older = this.#visits.findLastIndex((each) => each.commit.committer.time < commit.committer.time);
    this.#visits.splice(older + 1, 0, { oid, commit });
  }

  take(): Visit | undefined {
    return this.#visits.pop();
  }

  some(test: (oid: Oid) => boolean): boolean {
    return this.#visits.some(({ oid }) => test(oid));
  }
}
