// The ways to a repository on this machine.
import { resolve } from 'node:path';
import { clone as cloneTo } from '../client/commands/clone.js';
import { init as initAt } from '../client/commands/init.js';
import { Context, type ContextOptions } from '../client/context.js';
import { findGitFolder, realPathOf } from '../client/repository/folder.js';
import { Repository } from '../client/repository/repository.js';
import { GitpailError, quote } from '../errors.js';
import { fromText } from '../git/byte-string.js';
import type { ObjectFormat } from '../git/object-id.js';
import { LocalRepository } from './repository.js';

/** They hold for all that is done with the repository. */
export interface ClientOptions extends ContextOptions {
  /** In place of GITPAIL_TOKEN. */
  readonly token?: string | undefined;
}

function contextOf({ token, ...options }: ClientOptions): Context {
  return new Context(
    token ? { ...options, env: { ...(options.env ?? process.env), GITPAIL_TOKEN: token } } : options,
  );
}

/** The repository that a folder is in. Paths that are given to it count from that folder. */
export async function open(path: string, options: ClientOptions = {}): Promise<LocalRepository> {
  const [cwd, context] = [realPathOf(fromText(resolve(path))), contextOf(options)];
  const folder = findGitFolder(cwd, context);
  if (!folder) throw new GitpailError('no-repository', `${quote(path)} is in no git repository`);
  return new LocalRepository(() => new Repository(context, folder, cwd));
}

/** Makes a repository, and the folder too if need be. One that is there already is opened. */
export async function init(
  path: string,
  {
    branch,
    bare,
    objectFormat,
    ...options
  }: ClientOptions & { branch?: string; bare?: boolean; objectFormat?: ObjectFormat } = {},
): Promise<LocalRepository> {
  await initAt(contextOf(options), fromText(resolve(path)), {
    branch: branch && fromText(branch),
    bare,
    objectFormat,
  });
  return open(path, options);
}

export async function clone(
  url: string,
  path: string,
  {
    branch,
    bare,
    depth,
    ...options
  }: ClientOptions & { branch?: string; bare?: boolean; depth?: number } = {},
): Promise<LocalRepository> {
  await cloneTo(contextOf(options), {
    url: fromText(url),
    path: fromText(resolve(path)),
    branch: branch && fromText(branch),
    bare,
    depth,
  });
  return open(path, options);
}
