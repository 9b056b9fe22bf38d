// The server's and the operator's commands, and the help that lists the client's too.
import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { GitpailError } from '../errors.js';
import { VERSION } from '../version.js';
import { CLIENT_COMMANDS } from './client/table.js';
import { keyCommand, tokenCommand } from './credentials.js';
import { addImportCommand } from './import.js';
import { addMaintenanceCommands } from './maintenance.js';
import { orgCommand } from './org.js';
import { quotaCommand } from './quota.js';
import { repoCommand } from './repo.js';
import { addRestoreCommands } from './restore.js';
import { serveCommand } from './serve.js';
import { userCommand } from './user.js';

const GROUPS = [serveCommand, userCommand, tokenCommand, keyCommand, orgCommand, repoCommand, quotaCommand];

/** Git has these too, for another purpose. */
const ALSO_GITS = ['gc', 'fsck', 'restore'];

export async function runProgram(): Promise<void> {
  const program = new Command('gitpail')
    .description('A Git, LFS and Hugging Face-compatible host that lives in one S3 bucket or one folder')
    .version(VERSION)
    .commandsGroup('Server commands:');
  try {
    for (const command of GROUPS) program.addCommand(command());
    addImportCommand(program);
    addMaintenanceCommands(program);
    addRestoreCommands(program);
    for (const command of program.commands.filter((each) => ALSO_GITS.includes(each.name())))
      pointToGit(command);
    program
      .helpCommand(true)
      .commandsGroup('Client commands, before which -C PATH and -c KEY=VALUE may come:');
    for (const [name, { summary }] of CLIENT_COMMANDS) program.command(name).description(summary);
    await program.parseAsync();
  } catch (error) {
    if (!(error instanceof GitpailError)) throw error;
    const command = program.commands.find((each) => each.name() === program.args[0]);
    (command ?? program).error(`error: ${error.message}`);
  }
}

/** For a failure where no store is named, or there by default. */
function pointToGit(command: Command): void {
  command.configureOutput({
    outputError(text, write) {
      const isServers =
        process.env.GITPAIL_STORE ||
        process.argv.some((arg) => arg.startsWith('--store')) ||
        existsSync(command.getOptionValue('store'));
      write(
        isServers ? text : `${text}This is a server's command. For a work tree, run git ${command.name()}\n`,
      );
    },
  });
}
