import type { Command } from 'commander';
import { parseRole } from './arguments.js';
import { addOperatorCommand, allPages, commandGroup } from './operator.js';

export function orgCommand(): Command {
  const group = commandGroup('org', 'Manage organisations');
  addOperatorCommand(group, {
    usage: 'add <name>',
    summary: 'Create an organisation',
    mayCreateStore: true,
    run: ({ jobs, records, caller }, [name]) => jobs.createOrganization(records, caller, name),
  });
  addOperatorCommand(group, {
    usage: 'list',
    summary: 'List organisations',
    run: ({ jobs, records, caller }) => allPages((page) => jobs.listOrganizations(records, caller, page)),
  });
  addOperatorCommand(group, {
    usage: 'delete <name>',
    summary: 'Delete an organisation that owns no repository',
    run: ({ jobs, records, caller }, [name]) => jobs.deleteOrganization(records, caller, name),
  });
  addOperatorCommand(group, {
    usage: 'members <name>',
    summary: 'List the members',
    run: ({ jobs, records, caller }, [name]) => jobs.listMembers(records, caller, name),
  });
  addOperatorCommand(group, {
    usage: 'set-member <name> <user> <role>',
    summary: 'Add a member as read, write or admin, or change their role',
    run: ({ jobs, records, caller }, [name, user, role]) =>
      jobs.setMember(records, caller, name, { user, role: parseRole(role) }),
  });
  addOperatorCommand(group, {
    usage: 'remove-member <name> <user>',
    summary: 'Remove a member',
    run: ({ jobs, records, caller }, [name, user]) => jobs.removeMember(records, caller, name, user),
  });
  return group;
}
