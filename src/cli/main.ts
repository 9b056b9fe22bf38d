#!/usr/bin/env node
import { Command } from 'commander';
import { GitpailError } from '../errors.js';
import { VERSION } from '../version.js';
import { keyCommand, tokenCommand } from './credentials.js';
import { addImportCommand } from './import.js';
import { addMaintenanceCommands } from './maintenance.js';
import { orgCommand } from './org.js';
import { quotaCommand } from './quota.js';
import { repoCommand } from './repo.js';
import { addRestoreCommands } from './restore.js';
import { serveCommand } from './serve.js';
import { userCommand } from './user.js';

// Deployment files often set a variable to nothing to mean that it is not set.
for (const [name, value] of Object.entries(process.env)) {
  if (name.startsWith('GITPAIL_') && value === '') delete process.env[name];
}

const program = new Command('gitpail')
  .description('A Git, LFS and Hugging Face-compatible host that lives in one S3 bucket or one folder')
  .version(VERSION);

try {
  for (const command of [
    serveCommand,
    userCommand,
    tokenCommand,
    keyCommand,
    orgCommand,
    repoCommand,
    quotaCommand,
  ]) {
    program.addCommand(command());
  }
  addImportCommand(program);
  addMaintenanceCommands(program);
  addRestoreCommands(program);
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof GitpailError)) throw error;
  program.error(`error: ${error.message}`);
}
