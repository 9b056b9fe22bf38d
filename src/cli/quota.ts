import type { Command } from 'commander';
import { GitpailError, quote } from '../errors.js';
import { defaultQuotaFlag, parseSize } from './arguments.js';
import { addOperatorCommand, commandGroup } from './operator.js';

export function quotaCommand(): Command {
  const group = commandGroup('quota', "Manage users' and organisations' storage quotas");
  addOperatorCommand(group, {
    usage: 'show <name>',
    summary: 'Show the quota and the usage, in bytes',
    options: [defaultQuotaFlag()],
    run: ({ jobs, records, caller }, [name]) => jobs.showQuota(records, caller, name),
  });
  addOperatorCommand(group, {
    usage: 'set <name> <size>',
    summary: "Set the quota to a size such as 50GB, to 'unlimited', or back to the server's 'default'",
    options: [defaultQuotaFlag()],
    run: ({ jobs, records, caller }, [name, size]) => jobs.setQuota(records, caller, name, parseQuota(size)),
  });
  return group;
}

function parseQuota(text: string): number | 'unlimited' | undefined {
  if (text === 'default') return undefined;
  try {
    return text === 'unlimited' ? text : parseSize(text);
  } catch {
    throw new GitpailError(
      'bad-request',
      `${quote(text)} is not a quota: write a size such as 50GB, unlimited or default`,
    );
  }
}
