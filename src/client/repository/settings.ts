// Git's configuration, from all of its files and variables.
import { statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { GitpailError } from '../../errors.js';
import { compileWildcard } from '../../git/attributes/wildmatch.js';
import { type ByteString, fromText, toText } from '../../git/byte-string.js';
import { type ConfigEntry, ConfigFile, normalizeKey, parseBoolean, parseInteger } from '../../git/config.js';
import type { Context } from '../context.js';
import { ifPresent, lstatOf, makeFolder, osPath, readText, show } from '../files.js';
import type { GitFolder } from './folder.js';
import { Lock } from './lock.js';

const MAX_INCLUDE_DEPTH = 10;

export type Scope = 'system' | 'global' | 'local';

export function readConfigFile(path: ByteString): ConfigFile {
  return new ConfigFile(readText(path) ?? '', toText(path));
}

export function editConfigFile(path: ByteString, edit: (file: ConfigFile) => ConfigFile): void {
  makeFolder(dirname(path));
  const mode = ifPresent(() => statSync(osPath(path)).mode & 0o777);
  Lock.during(path, (lock) => lock.commit(edit(readConfigFile(path)).text), mode);
}

/** Where programs keep a user's settings. */
export function configHome(context: Context): ByteString | undefined {
  const home = context.variable('HOME');
  return context.variable('XDG_CONFIG_HOME') ?? (home && `${home}/.config`);
}

export class Settings {
  readonly #context: Context;
  readonly #folder: GitFolder | undefined;
  #entries: ConfigEntry[] | undefined;

  constructor(context: Context, folder: GitFolder | undefined) {
    this.#context = context;
    this.#folder = folder;
  }

  /** The strongest come last. */
  get entries(): readonly ConfigEntry[] {
    this.#entries ??= this.#load();
    return this.#entries;
  }

  all(key: ByteString): ByteString[] {
    const normal = normalizeKey(key);
    return this.entries.flatMap((entry) => (entry.key === normal ? (entry.value ?? 'true') : []));
  }

  get(key: ByteString): ByteString | undefined {
    return this.all(key).at(-1);
  }

  isOn(key: ByteString, usual = false): boolean {
    return this.#parsed(key, parseBoolean, 'boolean') ?? usual;
  }

  integer(key: ByteString): number | undefined {
    return this.#parsed(key, parseInteger, 'numeric');
  }

  path(key: ByteString): ByteString | undefined {
    const value = this.get(key);
    return value && this.#expandHome(value);
  }

  /** Those of the form `section.SUBSECTION.name`, both given in lower case. */
  bySubsection(section: string, name: string): [subsection: ByteString, value: ByteString][] {
    return this.entries
      .filter(
        ({ key }) =>
          key.startsWith(`${section}.`) && key.endsWith(`.${name}`) && key !== `${section}.${name}`,
      )
      .map(({ key, value }) => [key.slice(section.length + 1, -name.length - 1), value ?? 'true']);
  }

  /** The files that are read for a scope, the strongest last. */
  filesOf(scope: Scope): ByteString[] {
    const context = this.#context;
    if (scope === 'system') return [context.variable('GIT_CONFIG_SYSTEM') ?? '/etc/gitconfig'];
    if (scope === 'local') return this.#folder ? [`${this.#folder.common}/config`] : [];
    const [named, shared, home] = [
      context.variable('GIT_CONFIG_GLOBAL'),
      configHome(context),
      context.variable('HOME'),
    ];
    return named
      ? [named]
      : [shared && `${shared}/git/config`, home && `${home}/.gitconfig`].flatMap((path) => path || []);
  }

  /** The one that is written to. */
  fileOf(scope: Scope): ByteString {
    const files = this.filesOf(scope);
    const file = files.findLast(lstatOf) ?? files.at(-1);
    if (file) return file;
    throw scope === 'local'
      ? new GitpailError('no-repository', 'not in a git directory')
      : new GitpailError('configuration', '$HOME not set');
  }

  /** Changes the repository's own file. */
  edit(edit: (file: ConfigFile) => ConfigFile): void {
    editConfigFile(this.fileOf('local'), edit);
    this.#entries = undefined;
  }

  #parsed<T>(key: ByteString, parse: (value: ByteString) => T | undefined, kind: string): T | undefined {
    const text = this.get(key);
    const value = text === undefined ? undefined : parse(text);
    if (text === undefined || value !== undefined) return value;
    throw new GitpailError('configuration', `bad ${kind} config value ${show(text)} for ${show(key)}`);
  }

  #load(): ConfigEntry[] {
    const context = this.#context;
    const system = parseBoolean(context.variable('GIT_CONFIG_NOSYSTEM') ?? '') ? [] : this.filesOf('system');
    const own = this.#folder ? [`${this.#folder.own}/config.worktree`] : [];
    const files = [...system, ...this.filesOf('global'), ...this.filesOf('local'), ...own];
    const numbered = Array.from({ length: Number(context.variable('GIT_CONFIG_COUNT')) }, (_, index) =>
      ['KEY', 'VALUE'].map((part) => context.env[`GIT_CONFIG_${part}_${index}`]),
    );
    const overrides = [...numbered, ...Object.entries(context.options.config ?? {})].map(
      ([key = '', value = '']) => ({
        key: normalizeKey(fromText(key)),
        value: fromText(value),
      }),
    );
    return [...files.flatMap((path) => this.#withIncludes(path, 0)), ...overrides];
  }

  #withIncludes(path: ByteString, depth: number): ConfigEntry[] {
    if (depth > MAX_INCLUDE_DEPTH)
      throw new GitpailError('configuration', `the includes of ${show(path)} go round in a circle`);
    return readConfigFile(path).entries.flatMap((entry) => {
      const [isInclude, condition] = /^include(?:if\.(.*))?\.path$/.exec(entry.key) ?? [];
      if (!isInclude || !entry.value || (condition !== undefined && !this.#holds(condition, path)))
        return entry;
      return [entry, ...this.#withIncludes(resolve(dirname(path), this.#expandHome(entry.value)), depth + 1)];
    });
  }

  #holds(condition: ByteString, file: ByteString): boolean {
    const [, kind, given = ''] = /^(gitdir|gitdir\/i|onbranch):(.*)$/.exec(condition) ?? [];
    const own = this.#folder?.own;
    if (!kind || !own) return false;
    const pattern = given.replace(/\/$/, '/**');
    if (kind === 'onbranch') {
      return compileWildcard(
        pattern,
        true,
      )(/^ref: refs\/heads\/(.*)/.exec(readText(`${own}/HEAD`) ?? '')?.[1] ?? '');
    }
    const whole = this.#expandHome(pattern)
      .replace(/^\.\//, () => `${dirname(file)}/`)
      .replace(/^(?!\/)/, '**/');
    const fold = (text: ByteString) => (kind === 'gitdir' ? text : text.toLowerCase());
    return compileWildcard(fold(whole), true)(fold(own));
  }

  #expandHome(path: ByteString): ByteString {
    return path.replace(/^~(?=\/|$)/, () => this.#context.variable('HOME') ?? '~');
  }
}
