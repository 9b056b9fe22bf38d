#!/usr/bin/env node
// Loads only what the command needs: a client's has no use for the server's code, and `--version` for any.
import { createRequire } from 'node:module';
import { VERSION } from '../version.js';
import { findClientCommand } from './client/table.js';

/** The build joins the client's modules in one file, which loads in a fifth of the time. */
const loadClient = (): typeof import('./client/run.js') => createRequire(import.meta.url)('#client');

// Deployment files often set a variable to nothing to mean that it is not set.
for (const [name, value] of Object.entries(process.env)) {
  if (name.startsWith('GITPAIL_') && value === '') delete process.env[name];
}

const args = process.argv.slice(2);
const invocation = findClientCommand(args);
if (args.length === 1 && (args[0] === '--version' || args[0] === '-V')) console.log(VERSION);
else if (invocation) await loadClient().runClientCommand(invocation);
else await (await import('./program.js')).runProgram();
