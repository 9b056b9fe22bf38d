import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import type { Imported } from '../client/import/import.js';
import { GitpailError, hasCode, quote } from '../errors.js';
import type { Limits } from '../limits.js';
import { parseName, REPOSITORY_TYPES, showAddress } from '../repo/name.js';
import { showBytes } from '../units.js';
import { cacheFlags, flag, toggle } from './arguments.js';
import { limitFlags, limitsOf } from './limit-flags.js';
import { addOperatorCommand, type CacheFlags, reportProblems, type Session, withPacks } from './operator.js';
import { showProgress } from './progress.js';

interface ImportFlags extends CacheFlags, Partial<Limits> {
  readonly token?: string;
  readonly visibility: 'private' | 'public';
  readonly force: boolean;
}

export function addImportCommand(program: Command): void {
  addOperatorCommand(program, {
    usage: 'import <source> [repo]',
    summary:
      'Copy a repository, with its history and LFS objects, from a git URL, hf://NAMESPACE/NAME or a folder',
    mayCreateStore: true,
    options: [
      flag('--token <token>', "for the source's server; for hf://, by default HF_TOKEN", 'import'),
      flag('--visibility <who>', 'of a new repository', 'import')
        .choices(['private', 'public'])
        .default('private'),
      toggle('--force', 'overwrite refs that have commits which the source lacks', 'import'),
      ...cacheFlags(),
      ...limitFlags([
        'maxObjectSize',
        'maxInflatedSize',
        'maxObjects',
        'maxDeltaDepth',
        'maxTreeDepth',
        'maxRefs',
      ]),
    ],
    run: (session, [source, repo], flags: ImportFlags) => runImport(session, source, repo, flags),
    show: ({ repository, refs, gitBytes, lfsObjects, lfsBytes }) =>
      `${repository}: refs updated: ${refs} (${showBytes(gitBytes)}); LFS objects copied: ${lfsObjects} (${showBytes(lfsBytes)})`,
  });
}

async function runImport(
  session: Session,
  text: string,
  repo: string,
  flags: ImportFlags,
): Promise<Imported & { repository: string }> {
  const [{ IMPORTED_REFS, importRepository }, { openLocal }, { openRemote }] = await Promise.all([
    import('../client/import/import.js'),
    import('../client/import/local-source.js'),
    import('../client/import/remote-source.js'),
  ]);
  const { caller } = session;
  const url = urlOf(text);
  const name = parseName(repo || usualName(text, url, caller.name));
  const token = flags.token ?? (text.startsWith('hf://') ? process.env.HF_TOKEN : undefined);
  const source = await (url ? openRemote(url, token, IMPORTED_REFS) : openLocal(text)).catch((error) => {
    if (hasCode(error, 'EACCES')) throw new GitpailError('forbidden', error.message);
    if (!hasCode(error, 'unauthenticated')) throw error;
    throw new GitpailError(
      'unauthenticated',
      `${error.message}; check the name, and give --token or GITPAIL_IMPORT_TOKEN`,
    );
  });

  const { progress, end } = showProgress();
  const request = { source, name, private: flags.visibility === 'private', force: flags.force, progress };
  const imported = await withPacks(session, { ...flags, limits: limitsOf(flags) }, (services) =>
    importRepository(services, services.packs, caller, request),
  ).finally(end);
  return reportProblems({ repository: showAddress(name), ...imported });
}

/** Undefined for a folder. */
function urlOf(text: string): URL | undefined {
  const hub = (process.env.HF_ENDPOINT || 'https://huggingface.co').replace(/\/+$/, '');
  const address = text.startsWith('hf://')
    ? `${hub}/${showAddress(parseName(text.slice('hf://'.length)))}`
    : text;
  if (/^https?:\/\//i.test(address) && URL.canParse(address)) return new URL(address);
  if (!/^[a-z][\w+.-]*:\/\/|^[\w.-]+@[\w.-]+:/i.test(address)) return undefined;
  throw new GitpailError(
    'bad-request',
    `cannot import from ${quote(text.replace(/\/\/.*@/, '//'))}: give an http, https or hf URL, or a folder`,
  );
}

/** A URL's last two parts, after their type if it has one; or the folder's name, in the admin's namespace. */
function usualName(text: string, url: URL | undefined, admin: string): string {
  const parts = url
    ? url.pathname.split('/').filter(Boolean)
    : [basename(resolve(text).replace(/\/\.git$/, ''))];
  const isTyped = REPOSITORY_TYPES.some((type) => parts.at(-3) === `${type}s`);
  return [admin, ...parts]
    .slice(isTyped ? -3 : -2)
    .join('/')
    .replace(/\.git$/, '');
}
