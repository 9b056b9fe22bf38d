import { resolve } from 'node:path';
import { init } from '../../client/commands/init.js';
import { OBJECT_FORMATS } from '../../git/object-id.js';
import { choiceOf, command, requireArguments } from './command.js';

export const initCommand = command({
  usage: ['init [<options>] [<folder>]'],
  flags: {
    '-b, --initial-branch <name>': 'by default init.defaultBranch, or master',
    '--bare': 'make no work tree',
    '--object-format <hash>': 'sha1 or sha256',
    '-q, --quiet': 'print only errors',
  },
  async run({ context, cwd, out, flags, args }) {
    requireArguments(args, 0, 1);
    const { folder, isNew } = await init(context, resolve(cwd, args[0] ?? ''), {
      bare: flags.bare,
      branch: flags['initial-branch'],
      objectFormat: choiceOf(flags['object-format'], OBJECT_FORMATS),
    });
    out.say(`${isNew ? 'Initialized empty' : 'Reinitialized existing'} Git repository in ${folder.own}/\n`);
  },
});
