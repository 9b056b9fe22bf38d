import { addRemote, removeRemote, renameRemote } from '../../client/commands/remote.js';
import { remoteNames, remoteOf, requireRemoteName } from '../../client/remote/remotes.js';
import type { Repository } from '../../client/repository/repository.js';
import { hasCode } from '../../errors.js';
import { fromText } from '../../git/byte-string.js';
import { type Call, choiceOf, requireArguments } from './command.js';
import { repositoryCommand } from './in-repository.js';

const FLAGS = { '-v, --verbose': 'list the URLs too', '--push': 'the URL for pushes' } as const;
/** How many arguments each takes. */
const VERBS = { add: 2, remove: 1, rm: 1, rename: 2, 'get-url': 1, 'set-url': 2 };

export const remoteCommand = repositoryCommand({
  usage: [
    'remote [-v]',
    'remote add <name> <url>',
    'remote remove <name>',
    'remote rename <old> <new>',
    'remote get-url [--push] <name>',
    'remote set-url [--push] <name> <url>',
  ],
  flags: FLAGS,
  async run(repository, call) {
    try {
      perform(repository, call);
      return 0;
    } catch (error) {
      // See "EXIT STATUS" in git-remote(1).
      if (!hasCode(error, 'not-found', 'already-exists')) throw error;
      call.out.warn(fromText(`error: ${error.message}\n`));
      return hasCode(error, 'not-found') ? 2 : 3;
    }
  },
});

function perform(repository: Repository, { flags, args, out }: Call<typeof FLAGS>): void {
  const { settings } = repository;
  const verb = choiceOf(args[0], Object.keys(VERBS) as (keyof typeof VERBS)[]);
  const [, name = '', second = ''] = args;
  if (!verb) {
    for (const { name, url, pushUrls } of remoteNames(settings).map((each) => remoteOf(settings, each))) {
      const lines = flags.verbose
        ? [`\t${url} (fetch)`, ...pushUrls.map((each) => `\t${each} (push)`)]
        : [''];
      for (const line of lines) out.write(`${name}${line}\n`);
    }
    return;
  }
  requireArguments(args, 1 + VERBS[verb]);
  if (verb !== 'add') requireRemoteName(settings, name);
  if (verb === 'add') addRemote(repository, name, second);
  else if (verb === 'rename') renameRemote(repository, name, second);
  else if (verb === 'set-url')
    settings.edit((file) => file.with(`remote.${name}.${flags.push ? 'pushurl' : 'url'}`, second));
  else if (verb === 'get-url')
    out.write(`${flags.push ? remoteOf(settings, name).pushUrls[0] : remoteOf(settings, name).url}\n`);
  else removeRemote(repository, name);
}
