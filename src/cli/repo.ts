import type { Command } from 'commander';
import { GitpailError } from '../errors.js';
import { parseName, REPOSITORY_TYPES, type RepositoryType } from '../repo/name.js';
import { collect, flag, parseCount, parseRole, toggle } from './arguments.js';
import { parsePositiveSize, parseSuffixes } from './lfs-flags.js';
import { addOperatorCommand, allPages, commandGroup } from './operator.js';
import { formatTable } from './table.js';

type Visibility = 'private' | 'public';

const visibilityFlag = () =>
  flag('--visibility <who>', 'whether reading needs a token', 'repo').choices(['private', 'public']);

const orDefault =
  <T>(parse: (text: string) => T) =>
  (text: string) =>
    text === 'default' ? text : parse(text);

/** The rest is in the JSON. */
const brief = (result: unknown) => formatTable(result, ['tags', 'pipeline_tag', 'gated', 'lastModified']);

export function repoCommand(): Command {
  const group = commandGroup('repo', 'Manage repositories');
  group.addHelpText(
    'after',
    '\nA repository is NAMESPACE/NAME (a model), datasets/NAMESPACE/NAME or spaces/NAMESPACE/NAME.',
  );
  addLifecycleCommands(group);
  addAccessCommands(group);
  return group;
}

function addLifecycleCommands(group: Command): void {
  addOperatorCommand(group, {
    usage: 'create <repo>',
    summary: 'Create an empty repository',
    show: brief,
    mayCreateStore: true,
    options: [visibilityFlag().default('private')],
    run: ({ jobs, records, caller }, [repo], { visibility }: { visibility: Visibility }) =>
      jobs.createRepository(records, caller, { name: parseName(repo), private: visibility === 'private' }),
  });
  addOperatorCommand(group, {
    usage: 'list',
    summary: 'List or search repositories',
    show: brief,
    options: [
      flag('--type <type>', 'only of this type', 'repo').choices(REPOSITORY_TYPES),
      flag('--author <name>', 'only in this namespace', 'repo'),
      flag('--search <words>', 'only with these in their names', 'repo'),
      toggle('--deleted', 'the deleted ones', 'repo'),
    ],
    run: (
      { jobs, records, caller },
      _,
      flags: { type?: RepositoryType; author?: string; search?: string; deleted: boolean },
    ) => allPages((page) => jobs.listRepositories(records, caller, { ...flags, ...page })),
  });
  addOperatorCommand(group, {
    usage: 'show <repo>',
    summary: 'Show a repository',
    show: brief,
    run: async ({ jobs, records, caller }, [repo]) =>
      jobs.showRepository(
        (await jobs.openRepository(records, caller, parseName(repo), 'read')).manifest.state,
      ),
  });
  addOperatorCommand(group, {
    usage: 'set <repo>',
    summary: 'Set the visibility or the default branch',
    show: brief,
    options: [visibilityFlag(), flag('--default-branch <branch>', 'what a clone checks out', 'repo')],
    run(
      { jobs, records, caller },
      [repo],
      { visibility, defaultBranch }: { visibility?: Visibility; defaultBranch?: string },
    ) {
      if (!visibility && !defaultBranch) {
        throw new GitpailError('bad-request', 'give --visibility or --default-branch');
      }
      return jobs.updateSettings(records, caller, parseName(repo), {
        private: visibility && visibility === 'private',
        defaultBranch,
      });
    },
  });
  addOperatorCommand(group, {
    usage: 'lfs <repo>',
    summary: "Show or set the LFS rules that differ from the server's. The value 'default' removes one",
    options: [
      flag('--threshold <size>', 'the size from which a file belongs in LFS', 'repo').argParser(
        orDefault(parsePositiveSize),
      ),
      flag('--keep-versions <count>', 'versions of each path that gc is to keep', 'repo').argParser(
        orDefault(parseCount),
      ),
      flag('--suffixes <list>', "suffixes that belong in LFS, besides the server's", 'repo').argParser(
        orDefault(parseSuffixes),
      ),
    ],
    async run(
      { jobs, records, caller },
      [repo],
      flags: {
        threshold?: number | 'default';
        keepVersions?: number | 'default';
        suffixes?: string[] | 'default';
      },
    ) {
      const given = <T>(value: T | 'default') => (value === 'default' ? null : value);
      const lfs = {
        thresholdBytes: given(flags.threshold),
        keepVersions: given(flags.keepVersions),
        suffixes: given(flags.suffixes),
      };
      await jobs.updateSettings(records, caller, parseName(repo), { lfs });
      const { manifest } = await jobs.openRepository(records, caller, parseName(repo), 'read');
      const {
        thresholdBytes = null,
        keepVersions = null,
        suffixes = null,
      } = manifest.state.manifest.settings.lfs ?? {};
      return { thresholdBytes, keepVersions, suffixes };
    },
  });
  addOperatorCommand(group, {
    usage: 'move <repo> <new-name>',
    summary: 'Rename a repository, or transfer it',
    show: brief,
    run: ({ jobs, records, caller }, [repo, to]) =>
      jobs.moveRepository(records, caller, parseName(repo), parseName(to, parseName(repo).type)),
  });
  addOperatorCommand(group, {
    usage: 'delete <repo>',
    summary: 'Delete a repository, recoverably',
    show: brief,
    run: ({ jobs, records, caller }, [repo]) => jobs.deleteRepository(records, caller, parseName(repo)),
  });
  addOperatorCommand(group, {
    usage: 'undelete <_id> [new-name]',
    summary: 'Bring back a repository, by the _ID that `list --deleted` shows',
    show: brief,
    run: ({ jobs, records, caller }, [id, to]) => jobs.undeleteRepository(records, caller, id, to),
  });
}

function addAccessCommands(group: Command): void {
  addOperatorCommand(group, {
    usage: 'collaborators <repo>',
    summary: 'List the collaborators',
    run: ({ jobs, records, caller }, [repo]) => jobs.listCollaborators(records, caller, parseName(repo)),
  });
  addOperatorCommand(group, {
    usage: 'set-collaborator <repo> <user> <role>',
    summary: 'Add a collaborator as read, write or admin, or change their role',
    run: ({ jobs, records, caller }, [repo, user, role]) =>
      jobs.setCollaborator(records, caller, parseName(repo), { user, role: parseRole(role) }),
  });
  addOperatorCommand(group, {
    usage: 'remove-collaborator <repo> <user>',
    summary: 'Remove a collaborator',
    run: ({ jobs, records, caller }, [repo, user]) =>
      jobs.removeCollaborator(records, caller, parseName(repo), user),
  });
  addOperatorCommand(group, {
    usage: 'protections <repo>',
    summary: 'List the rules that protect refs',
    run: ({ jobs, records, caller }, [repo]) => jobs.listProtections(records, caller, parseName(repo)),
  });
  addOperatorCommand(group, {
    usage: 'protect <repo> <pattern>',
    summary: "Protect the refs that match, such as main, 'release/*' or 'refs/tags/v*'",
    options: [
      toggle('--allow-force', 'allow forced updates', 'repo'),
      toggle('--allow-delete', 'allow deleting', 'repo'),
      flag('--pushers <users>', 'allow only these users to push', 'repo').argParser(collect),
    ],
    run: (
      { jobs, records, caller },
      [repo, pattern],
      flags: { allowForce: boolean; allowDelete: boolean; pushers?: string[] },
    ) =>
      jobs.protect(records, caller, parseName(repo), { ...flags, pattern, pushers: flags.pushers ?? null }),
  });
  addOperatorCommand(group, {
    usage: 'unprotect <repo> <pattern>',
    summary: 'Remove the rule for a pattern',
    run: ({ jobs, records, caller }, [repo, pattern]) =>
      jobs.unprotect(records, caller, parseName(repo), pattern),
  });
}
