// The client's commands by name. This file imports nothing until one is chosen.
import type { ClientCommand } from './command.js';

interface Entry {
  readonly summary: string;
  load(): Promise<ClientCommand>;
}

function entry<Name extends string>(
  summary: string,
  load: () => Promise<Record<NoInfer<Name>, ClientCommand>>,
  name: Name,
): Entry {
  return { summary, load: async () => (await load())[name] };
}

export const CLIENT_COMMANDS: ReadonlyMap<string, Entry> = new Map(
  Object.entries({
    init: entry('Make a repository in a folder', () => import('./init.js'), 'initCommand'),
    clone: entry('Copy a repository, with its LFS files', () => import('./clone.js'), 'cloneCommand'),
    add: entry('Stage files for the next commit', () => import('./stage.js'), 'addCommand'),
    rm: entry('Remove files from the work tree and the index', () => import('./stage.js'), 'rmCommand'),
    reset: entry('Unstage changes', () => import('./stage.js'), 'resetCommand'),
    status: entry('Show what has changed', () => import('./status.js'), 'statusCommand'),
    diff: entry('Show changes line by line', () => import('./diff.js'), 'diffCommand'),
    commit: entry('Record the staged changes', () => import('./commit.js'), 'commitCommand'),
    log: entry('Show commits', () => import('./log.js'), 'logCommand'),
    branch: entry('List, make, rename or delete branches', () => import('./branch.js'), 'branchCommand'),
    switch: entry('Check out another branch', () => import('./switch.js'), 'switchCommand'),
    tag: entry('List, make or delete tags', () => import('./tag.js'), 'tagCommand'),
    remote: entry('Manage remotes', () => import('./remote.js'), 'remoteCommand'),
    fetch: entry("Download a remote's commits and refs", () => import('./fetch.js'), 'fetchCommand'),
    pull: entry('Fetch, and fast-forward the current branch', () => import('./fetch.js'), 'pullCommand'),
    push: entry('Send commits and LFS files to a remote', () => import('./push.js'), 'pushCommand'),
    lfs: entry('Track, list and download large files', () => import('./lfs.js'), 'lfsCommand'),
    login: entry('Keep a token for a server', () => import('./login.js'), 'loginCommand'),
    logout: entry("Forget a server's token", () => import('./login.js'), 'logoutCommand'),
    config: entry("Read or change git's settings", () => import('./config.js'), 'configCommand'),
    'hash-object': entry("Give a file's object id", () => import('./objects.js'), 'hashObjectCommand'),
    'cat-file': entry('Show an object', () => import('./objects.js'), 'catFileCommand'),
    'ls-files': entry(
      'List the files of the index or the work tree',
      () => import('./ls-files.js'),
      'lsFilesCommand',
    ),
  }),
);

/** What people may expect of a git, and what to tell them. */
export const LEFT_TO_GIT: ReadonlyMap<string, string> = new Map([
  ...['merge', 'rebase', 'cherry-pick', 'revert'].map(
    (name) => [name, 'merging and rebasing are out of its scope'] as const,
  ),
  ['checkout', 'gitpail switch changes branches, and with --discard-changes drops changes'],
  ...['stash', 'show', 'mv', 'clean', 'blame', 'grep', 'submodule', 'worktree', 'rev-parse'].map(
    (name) => [name, 'its client is a small one'] as const,
  ),
]);

export interface Invocation {
  readonly name: string;
  readonly args: readonly string[];
  /** From `-C`, in order. */
  readonly folders: readonly string[];
  /** From `-c`. */
  readonly config: Readonly<Record<string, string>>;
}

/** Undefined unless the arguments are for the client. */
export function findClientCommand(all: readonly string[]): Invocation | undefined {
  const args = [...all];
  const folders: string[] = [];
  const config: Record<string, string> = {};
  for (let name = args.shift(); name !== undefined; name = args.shift()) {
    if (name === '-C') folders.push(args.shift() ?? '');
    else if (name === '-c') {
      const [key = '', value = 'true'] = (args.shift() ?? '').split(/=(.*)/s);
      config[key] = value;
    } else if (name === 'help') args.splice(1, Infinity, '--help');
    else if (name !== '--no-pager') {
      return CLIENT_COMMANDS.has(name) || LEFT_TO_GIT.has(name) ? { name, args, folders, config } : undefined;
    }
  }
  return undefined;
}
