import { resolve } from 'node:path';
import { clone, usualFolderFor } from '../../client/commands/clone.js';
import { command, countOf, either, requireArguments } from './command.js';

export const cloneCommand = command({
  usage: ['clone [<options>] <url> [<folder>]'],
  flags: {
    '-b, --branch <name>': "a branch or tag to check out, in place of the remote's HEAD",
    '--depth <count>': 'only so many commits, and unless told otherwise only of one branch',
    '--single-branch': 'only one branch',
    '--no-single-branch': 'every branch',
    '--no-tags': 'no tags, now or later',
    '--bare': 'make no work tree',
    '-n, --no-checkout': 'write no files',
    '-o, --origin <name>': 'the name for the remote',
    '-c, --config <key=value>...': 'a setting for the new repository',
    '-q, --quiet': 'print only errors',
  },
  async run({ context, cwd, out, flags, args }) {
    requireArguments(args, 1, 2);
    const [url = '', folder = usualFolderFor(url, flags.bare)] = args;
    const depth = countOf(flags.depth, 1);
    out.note(`Cloning into ${flags.bare ? 'bare repository ' : ''}'${folder}'...\n`);
    await clone(context, {
      ...flags,
      url,
      path: resolve(cwd, folder),
      depth,
      singleBranch: either(flags['single-branch'], flags['no-single-branch']),
      noTags: flags['no-tags'],
      noCheckout: flags['no-checkout'],
      settings: (flags.config ?? [])
        .map((pair) => pair.split(/=(.*)/s))
        .map(([key = '', value = 'true']) => [key, value]),
    });
  },
});
