// What attributes and settings do to a file on its way between the work tree and the repository.
import { constants } from 'node:buffer';
import { GitpailError } from '../../errors.js';
import { AttributeRules, type Attributes } from '../../git/attributes/attributes.js';
import {
  type Conversion,
  convert,
  countLineEnds,
  EMPTY_IDENT,
  type EolRule,
  type EolSettings,
  eolRuleOf,
  gainsCrlf,
  identOf,
  type LineEnds,
  TO_CRLF,
  TO_LF,
} from '../../git/attributes/convert.js';
import { ATTRIBUTES_FILE } from '../../git/attributes/lfs-tracking.js';
import type { ByteString } from '../../git/byte-string.js';
import { bufferOf, type Content } from '../../git/io/content.js';
import type { Leaf } from '../../git/snapshot/build.js';
import { foldersAbove } from '../../git/snapshot/path.js';
import { readBytes, show } from '../files.js';
import type { Repository } from '../repository/repository.js';
import { configHome } from '../repository/settings.js';

export class Filters {
  readonly #repository: Repository;
  readonly #readFile: (path: ByteString) => Buffer | undefined;
  readonly #eol: EolSettings;
  readonly #usersRules: AttributeRules;
  /** It overrides every other file. */
  readonly #info: Buffer | undefined;
  readonly #byFolder = new Map<
    ByteString,
    { readonly inherited: AttributeRules; readonly all: AttributeRules }
  >();

  /** `readFile` is asked once for each folder's .gitattributes. */
  constructor(repository: Repository, readFile: (path: ByteString) => Buffer | undefined) {
    const { settings, context, folder } = repository;
    this.#repository = repository;
    this.#readFile = readFile;
    this.#eol = {
      autocrlf:
        settings.get('core.autocrlf')?.toLowerCase() === 'input' ? 'input' : settings.isOn('core.autocrlf'),
      prefersCrlf: settings.get('core.eol')?.toLowerCase() === 'crlf',
    };
    const users = readBytes(settings.path('core.attributesFile') ?? `${configHome(context)}/git/attributes`);
    this.#usersRules = new AttributeRules().within('', users ?? Buffer.alloc(0));
    this.#info = readBytes(`${folder.common}/info/attributes`);
  }

  attributesOf(path: ByteString): Attributes {
    return this.#rulesIn(path.slice(0, path.lastIndexOf('/') + 1)).all.of(path, false);
  }

  usesLfs(path: ByteString): boolean {
    return this.attributesOf(path).get('filter') === 'lfs';
  }

  /** For a file that is not in LFS. `staged` is what the index has there. */
  toRepository(
    path: ByteString,
    content: Content,
    staged: Leaf | undefined,
    { warns = false } = {},
  ): Content {
    const attributes = this.requireSupport(path, 'clean');
    const rule = eolRuleOf(attributes, this.#eol);
    const conversions: Conversion[] = [];
    if (rule) {
      const ends = countLineEnds(content, rule);
      // Under a guess, what was committed with CRLF stays so.
      const losesCr = ends.crlf > 0 && !(rule.guesses && (ends.isBinary || this.#hasCrlf(staged)));
      if (losesCr) conversions.push(TO_LF);
      if (warns) this.#checkRoundTrip(path, rule, ends, losesCr);
    }
    if (attributes.get('ident') === true) conversions.push(EMPTY_IDENT);
    return applying(conversions, path, content);
  }

  toWorkTree({ path, oid }: Leaf, content: Content): Content {
    const attributes = this.requireSupport(path, 'smudge');
    const rule = eolRuleOf(attributes, this.#eol);
    const conversions = attributes.get('ident') === true ? [identOf(oid)] : [];
    if (rule?.crlf && gainsCrlf(rule, countLineEnds(content, rule))) conversions.push(TO_CRLF);
    return applying(conversions, path, content);
  }

  /** To pass over another program's filter could commit in the clear what it was to encrypt. */
  requireSupport(path: ByteString, direction: 'clean' | 'smudge'): Attributes {
    const attributes = this.attributesOf(path);
    const [filter, encoding] = [attributes.get('filter'), attributes.get('working-tree-encoding')];
    const isSetUp = (name: ByteString) =>
      [direction, 'process'].some((key) => this.#repository.settings.get(`filter.${name}.${key}`));
    const needed =
      typeof filter === 'string' && filter !== 'lfs' && isSetUp(filter)
        ? `the filter ${show(filter)}`
        : typeof encoding === 'string' && !/^(utf-?8)?$/i.test(encoding) && 'a working-tree-encoding';
    if (needed)
      throw new GitpailError(
        'configuration',
        `${show(path)} has ${needed}, which gitpail cannot apply: use git`,
      );
    return attributes;
  }

  #hasCrlf(staged: Leaf | undefined): boolean {
    const { objects } = this.#repository;
    if (!staged || !objects.has(staged.oid)) return false;
    const { crlf, isBinary } = countLineEnds(objects.open(staged.oid).content, { guesses: true });
    return crlf > 0 && !isBinary;
  }

  #checkRoundTrip(path: ByteString, rule: EolRule, ends: LineEnds, losesCr: boolean): void {
    const { settings, context } = this.#repository;
    const stored = losesCr ? { ...ends, crlf: 0, loneLf: ends.loneLf + ends.crlf } : ends;
    const change = gainsCrlf(rule, stored)
      ? ends.loneLf > 0 && 'LF will be replaced by CRLF'
      : losesCr && 'CRLF will be replaced by LF';
    if (!change) return;
    if ((settings.get('core.safecrlf') ?? 'warn') === 'warn') {
      context.tell(`warning: in the working copy of ${show(path)}, ${change} the next time Git touches it`);
    } else if (settings.isOn('core.safecrlf')) {
      throw new GitpailError('configuration', `${change.replace('will', 'would')} in ${show(path)}`);
    }
  }

  #rulesIn(folder: ByteString): { inherited: AttributeRules; all: AttributeRules } {
    let rules = this.#byFolder.get(folder);
    if (!rules) {
      const parent = foldersAbove(folder).at(-2);
      const outer = parent === undefined ? this.#usersRules : this.#rulesIn(parent).inherited;
      const file = this.#readFile(folder + ATTRIBUTES_FILE);
      const inherited = file ? outer.within(folder, file) : outer;
      rules = { inherited, all: this.#info ? inherited.within('', this.#info) : inherited };
      this.#byFolder.set(folder, rules);
    }
    return rules;
  }
}

function applying(conversions: readonly Conversion[], path: ByteString, content: Content): Content {
  if (conversions.length === 0) return content;
  if (content.length <= constants.MAX_STRING_LENGTH / 2) return convert(bufferOf(content), conversions);
  throw new GitpailError(
    'too-large',
    `${show(path)} is too large to have its line ends changed: mark it -text, or track it in LFS`,
  );
}
