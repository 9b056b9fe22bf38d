// Real nodes over HTTP on a simulated bucket, and a record of all that their clients were told.
import { linkPack } from '../../src/git/graph/links.ts';
import { clientOf } from '../support/api.js';
import { hubRepo, inline, lfsFile } from '../support/hub.js';
import { withIndexed } from '../support/indexed.js';
import { adminLfs } from '../support/lfs.js';
import { AT_ONCE } from '../support/maintenance.js';
import { launchNode } from '../support/node.js';
import { packOf } from '../support/packs.js';
import { tempDir } from '../support/suites.js';
import { band, linesOf, pkt, post, postV2, pushBody, ZERO } from '../support/wire.js';
import { memoryStore } from './memory-store.js';

const UNCONFIRMED = 'may or may not';

export class World {
  /** Each has `began`, `ended` and an `outcome`: done, refused or unknown. */
  pushes = [];
  commits = [];
  uploads = [];
  reads = [];
  /** What no fault excuses. */
  violations = [];
  prunes = 0;
  #clock = 0;
  #unusedFolder = tempDir();

  constructor(files = new Map()) {
    this.files = files;
  }

  copy() {
    const copy = new World(new Map(this.files));
    for (const list of ['pushes', 'commits', 'uploads', 'reads']) copy[list] = [...this[list]];
    copy.#clock = this.#clock;
    copy.#unusedFolder = this.#unusedFolder;
    return copy;
  }

  /** Its gc keeps nothing for readers or restores, which is as dangerous as gc can be made. */
  async startNode(network, settings) {
    const node = { isDead: false, crash: () => Object.assign(node, { isDead: true }) };
    let isUp = false;
    const store = memoryStore(this.files, async (kind, key, act) =>
      isUp && network ? network(kind, key, act, node) : act(),
    );
    const server = await launchNode({
      store: this.#unusedFolder,
      wrapStore: () => store,
      policy: AT_ONCE,
      stopTimeoutMs: 0,
      ...settings,
    });
    isUp = true;
    return Object.assign(node, server);
  }

  /** `work` gives true for success, or else what the client was told. A node that has died tells nobody anything. */
  async #record(list, node, details, work) {
    const entry = { ...details, began: this.#clock++ };
    const told = await work(entry).catch((error) => error.message);
    const isUnknown = node.isDead || String(told).includes(UNCONFIRMED);
    Object.assign(entry, {
      told,
      ended: this.#clock++,
      outcome: isUnknown ? 'unknown' : told === true ? 'done' : 'refused',
    });
    if (!node.isDead && /internal error/.test(told)) this.violations.push(`a client was told: ${told}`);
    list.push(entry);
    return entry;
  }

  /** The push option is what marks it in the ref log. */
  push(node, ref, from, to, objects) {
    const label = `push-${this.#clock}`;
    return this.#record(this.pushes, node, { label, ref }, async () => {
      const commands = pushBody([[from ?? ZERO, to ?? ZERO, ref]], undefined, 'report-status push-options');
      const body = Buffer.concat([
        commands,
        Buffer.from(`${pkt(label)}0000`),
        ...(to ? [packOf(objects)] : []),
      ]);
      const report = await post(node, 'git-receive-pack', body);
      return report.includes(`ok ${ref}\n`) || report;
    });
  }

  /** Adds a file of its own to the main branch. */
  commit(node, lfsObject) {
    const path = `file-${this.#clock}`;
    return this.#record(this.commits, node, { path, lfsObject }, async (entry) => {
      const { body } = await hubRepo(node).tryCommit([
        lfsObject ? lfsFile(path, lfsObject) : inline(path, path),
      ]);
      entry.oid = body.commitOid;
      return body.commitOid !== undefined || body.error;
    });
  }

  upload(node, object, name = 'admin/repo') {
    return this.#record(name === 'admin/repo' ? this.uploads : [], node, { object }, async () => {
      const lfs = adminLfs(node, name);
      if ((await lfs.ask('upload', object)).actions) await lfs.upload(object);
      return true;
    });
  }

  gc(node) {
    return this.#record([], node, {}, async () => {
      const { problems, amounts } = await clientOf(node).ok('POST', '/api/gc');
      if (amounts.unreachableObjects.count > 0) this.prunes++;
      return problems.length === 0 || problems.join();
    });
  }

  /** Lists the refs, and with `fetches` checks a pack of all that they reach. */
  read(node, fetches) {
    return this.#record(this.reads, node, {}, async (entry) => {
      const lines = linesOf(await postV2(node, 'ls-refs', ['ref-prefix refs/']));
      if (lines.at(-1) !== '0000') return lines.join();
      entry.refs = new Map(lines.slice(0, -1).map((line) => line.split(' ').reverse()));
      const wants = [...new Set(entry.refs.values())];
      if (!fetches || wants.length === 0) return true;
      const response = await postV2(node, 'fetch', [...wants.map((oid) => `want ${oid}`), 'done']);
      if (!response.endsWith('0000') || band(response, 3)) return true;
      entry.isFetched = true;
      try {
        withIndexed([Buffer.from(band(response, 1), 'latin1')], (reader) => {
          this.violations.push(
            ...linkPack(reader, 0).values(),
            ...wants.filter((oid) => reader.table.find(oid) < 0),
          );
        });
      } catch (error) {
        this.violations.push(`a pack was sent that cannot be read: ${error.message}`);
      }
      return true;
    });
  }
}
