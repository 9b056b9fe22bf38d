import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { GitpailError } from '../errors.js';
import { toggle } from './arguments.js';
import { addOperatorCommand, allPages, commandGroup } from './operator.js';

const CHANGES = [
  ['disable', "Refuse a user's password, tokens and keys", { disabled: true }],
  ['enable', 'Accept them again', { disabled: false }],
  ['promote', 'Make a user an admin of the server', { admin: true }],
  ['demote', 'Take that away', { admin: false }],
] as const;

export function userCommand(): Command {
  const group = commandGroup('user', 'Manage users');
  addOperatorCommand(group, {
    usage: 'add <name>',
    summary: 'Create a user',
    mayCreateStore: true,
    options: [
      toggle('--admin', 'make them an admin of the server', 'user'),
      toggle('--password-stdin', 'read a password from standard input', 'user'),
    ],
    async run({ jobs, records, caller }, [name], flags: { admin: boolean; passwordStdin: boolean }) {
      const password = flags.passwordStdin ? await readPassword() : undefined;
      return jobs.createUser(records, caller, { name, password, admin: flags.admin });
    },
  });
  addOperatorCommand(group, {
    usage: 'list',
    summary: 'List users',
    run: ({ jobs, records, caller }) => allPages((page) => jobs.listUsers(records, caller, page)),
  });
  addOperatorCommand(group, {
    usage: 'password <name>',
    summary: "Set a user's password, from standard input",
    run: async ({ jobs, records, caller }, [name]) => {
      await jobs.setPassword(records, caller, name, await readPassword());
    },
  });
  for (const [verb, summary, change] of CHANGES) {
    addOperatorCommand(group, {
      usage: `${verb} <name>`,
      summary,
      run: ({ jobs, records, caller }, [name]) => jobs.updateUser(records, caller, name, change),
    });
  }
  addOperatorCommand(group, {
    usage: 'delete <name>',
    summary: 'Delete a user who owns no repository',
    run: ({ jobs, records, caller }, [name]) => jobs.deleteUser(records, caller, name),
  });
  return group;
}

/** Never from an argument, which other users of the machine can see. */
async function readPassword(): Promise<string> {
  if (process.stdin.isTTY) {
    throw new GitpailError(
      'bad-request',
      'pipe the password in, so that it is not shown: read -rs p; echo "$p" | gitpail ...',
    );
  }
  return (await text(process.stdin)).replace(/\r?\n$/, '');
}
