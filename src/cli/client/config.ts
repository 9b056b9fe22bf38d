import { resolve } from 'node:path';
import { show } from '../../client/files.js';
import { findGitFolder } from '../../client/repository/folder.js';
import { editConfigFile, readConfigFile, Settings } from '../../client/repository/settings.js';
import { GitpailError, hasCode, messageOf } from '../../errors.js';
import { type ByteString, fromText } from '../../git/byte-string.js';
import {
  type ConfigEntry,
  type ConfigValue,
  normalizeKey,
  parseBoolean,
  parseInteger,
} from '../../git/config.js';
import { type Call, choiceOf, command, requireArguments, UsageError } from './command.js';

const FLAGS = {
  '--global': "the user's file",
  '--system': "the machine's file",
  '--local': "the repository's file",
  '-f, --file <path>': 'this file',
  '--get': "print a key's last value",
  '--get-all': 'print all its values',
  '--get-regexp': 'print the keys that match, with their values',
  '--add': 'add a value to those that a key has',
  '--replace-all': 'replace all its values',
  '--unset': 'remove a key',
  '--unset-all': 'remove all its values',
  '--remove-section': 'remove a section',
  '-l, --list': 'print everything',
  '--type <type>': 'bool or int',
  '--bool': 'as --type bool',
  '--int': 'as --type int',
  '--default <value>': 'for a key that is not set',
} as const;
const ACTIONS = [
  'get',
  'get-all',
  'get-regexp',
  'add',
  'replace-all',
  'unset',
  'unset-all',
  'remove-section',
  'list',
] as const;
/** See "DESCRIPTION" in git-config(1). */
const EXIT = { badKey: 1, notOneValue: 5 };

type Action = (typeof ACTIONS)[number] | 'set';

export const configCommand = command({
  usage: ['config [<options>] <key> [<value>]', 'config [<options>] (--unset <key> | --list)'],
  flags: FLAGS,
  async run(call) {
    const { flags, cwd, context, out } = call;
    // Newer versions of git have verbs too.
    const verb = (['get', 'set', 'unset', 'list'] as const).find((each) => each === call.args[0]);
    const args = call.args.slice(verb ? 1 : 0);
    const action = ACTIONS.find((each) => flags[each]) ?? verb ?? (args.length > 1 ? 'set' : 'get');
    requireArguments(args, action === 'list' ? 0 : /^(set|add|replace-all)$/.test(action) ? 2 : 1);

    const settings = new Settings(context, findGitFolder(cwd, context));
    const scope = (['global', 'system', 'local'] as const).find((each) => flags[each]);
    const named = flags.file === undefined ? undefined : resolve(cwd, flags.file);
    const path = () => named ?? settings.fileOf(scope ?? 'local');
    try {
      if (!/^(get|list)/.test(action)) return change(path(), action, { ...call, args });
      return print(named || scope ? readConfigFile(path()).entries : settings.entries, action, {
        ...call,
        args,
      });
    } catch (error) {
      if (!hasCode(error, 'bad-request')) throw error;
      out.warn(fromText(`error: ${error.message}\n`));
      return EXIT.badKey;
    }
  },
});

function print(entries: readonly ConfigEntry[], action: Action, call: Call<typeof FLAGS>): number {
  const { flags, out } = call;
  const [name = ''] = call.args;
  if (action === 'list' || action === 'get-regexp') {
    const pattern = patternOf(name);
    const found = entries.filter(({ key }) => pattern.test(key));
    for (const { key, value } of found)
      out.write(`${key}${value === null ? '' : (action === 'list' ? '=' : ' ') + value}\n`);
    return found.length > 0 || action === 'list' ? 0 : EXIT.badKey;
  }
  const wanted = normalizeKey(name);
  const found = entries.filter(({ key }) => key === wanted).map(({ value }) => value);
  const values =
    found.length > 0
      ? found.slice(action === 'get' ? -1 : 0)
      : flags.default === undefined
        ? []
        : [flags.default];
  for (const value of values) out.write(`${typed(value, call)}\n`);
  return values.length > 0 ? 0 : EXIT.badKey;
}

function change(path: ByteString, action: Action, call: Call<typeof FLAGS>): number {
  const [key = '', value = ''] = call.args;
  if (action === 'remove-section') {
    const section = normalizeKey(`${key}.x`).slice(0, -2);
    const { text } = readConfigFile(path).withSectionRenamed(section);
    if (text === readConfigFile(path).text)
      throw new GitpailError('not-found', `no such section: ${show(key)}`);
    editConfigFile(path, (file) => file.withSectionRenamed(section));
    return 0;
  }
  const normal = normalizeKey(key);
  const count = readConfigFile(path).entries.filter((entry) => entry.key === normal).length;
  if (count > 1 && (action === 'set' || action === 'unset')) {
    call.out.warn(`warning: ${key} has multiple values\n`);
    return EXIT.notOneValue;
  }
  const removes = action.startsWith('unset');
  if (removes && count === 0) return EXIT.notOneValue;
  editConfigFile(path, (file) =>
    removes ? file.without(key) : file[action === 'add' ? 'withAdded' : 'with'](key, typed(value, call)),
  );
  return 0;
}

function typed(value: ConfigValue, { flags, args }: Call<typeof FLAGS>): ByteString {
  const type = choiceOf(flags.type, ['bool', 'int']) ?? (flags.bool ? 'bool' : flags.int && 'int');
  const parsed = type ? (type === 'bool' ? parseBoolean : parseInteger)(value) : (value ?? '');
  if (parsed !== undefined) return `${parsed}`;
  throw new GitpailError(
    'configuration',
    `bad ${type === 'bool' ? 'boolean' : 'numeric'} config value ${show(value ?? '')} for ${show(args[0] ?? '')}`,
  );
}

function patternOf(text: ByteString): RegExp {
  try {
    return new RegExp(text, 'i');
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}
