import { createTag, deleteTag } from '../../client/commands/tag.js';
import { shortName } from '../../client/remote/refspec.js';
import { GitpailError } from '../../errors.js';
import { TAG_PREFIX } from '../../git/ref-name.js';
import { requireArguments } from './command.js';
import { forEachName, MESSAGE_FLAGS, matcherOf, messageIn, repositoryCommand } from './in-repository.js';

export const tagCommand = repositoryCommand({
  usage: ['tag [-l <pattern>...]', 'tag [-f] [-m <text>] <name> [<commit>]', 'tag -d <name>...'],
  flags: {
    '-l, --list': 'list the tags that match',
    '-a, --annotate': 'make an annotated tag, as a message does',
    ...MESSAGE_FLAGS,
    '-f, --force': 'replace a tag that exists',
    '-d, --delete': 'delete',
  },
  async run(repository, call) {
    const { flags, args, out } = call;
    const { abbreviate, refs } = repository;
    if (flags.delete) {
      return forEachName(call, (name) =>
        out.write(`Deleted tag '${name}' (was ${abbreviate(deleteTag(repository, name))})\n`),
      );
    }
    const message = await messageIn(call);
    if (flags.list || (args.length === 0 && message === undefined && !flags.annotate)) {
      const names = [...refs.list(TAG_PREFIX).keys()].map(shortName);
      for (const name of names.filter(matcherOf(args))) out.write(`${name}\n`);
      return 0;
    }
    requireArguments(args, 1, 2);
    if (flags.annotate && message === undefined)
      throw new GitpailError('bad-request', 'gitpail opens no editor: give a message with -m or -F');
    const [name = '', target] = args;
    const { from, to } = createTag(repository, { name, target, message, force: flags.force });
    if (from && from !== to) out.write(`Updated tag '${name}' (was ${abbreviate(from)})\n`);
    return 0;
  },
});
