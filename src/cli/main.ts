#!/usr/bin/env node
import { Command } from 'commander';
import { GitpailError } from '../errors.js';
import { VERSION } from '../version.js';
import { serveCommand } from './serve.js';

// Deployment files often set a variable to nothing to mean that it is not set.
for (const [name, value] of Object.entries(process.env)) {
  if (name.startsWith('GITPAIL_') && value === '') delete process.env[name];
}

const program = new Command('gitpail')
  .description('A Git host that lives in one S3 bucket or one folder')
  .version(VERSION)
  .addCommand(serveCommand());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof GitpailError)) throw error;
  program.error(`error: ${error.message}`);
}
