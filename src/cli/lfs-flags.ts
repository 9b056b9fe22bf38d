import { InvalidArgumentError, type Option } from 'commander';
import { messageOf } from '../errors.js';
import type { LfsConfig } from '../lfs/services.js';
import { checkSuffixes, USUAL_LFS_RULES } from '../repo/lfs-rules.js';
import { collect, flag, parseCount, parseSize, toggle } from './arguments.js';

/** The longest that a bucket lets a presigned URL live. */
const WEEK_SECONDS = 7 * 24 * 3600;

export interface LfsFlags {
  readonly lfsThreshold: number;
  readonly lfsKeepVersions?: number;
  readonly lfsSuffixes?: string[];
  readonly lfsMultipartThreshold: number;
  readonly lfsPartSize: number;
  readonly lfsUrlLifetime: number;
  readonly lfsProxy: boolean;
}

export function lfsFlags(): Option[] {
  const size = (syntax: string, description: string, usual: string, parse = parsePositiveSize) =>
    flag(syntax, description).argParser(parse).default(parseSize(usual), usual);
  return [
    flag('--lfs-threshold <size>', 'the size from which a file belongs in LFS')
      .argParser(parsePositiveSize)
      .default(USUAL_LFS_RULES.thresholdBytes),
    flag('--lfs-suffixes <list>', 'the suffixes that belong in LFS, in place of the usual ones').argParser(
      parseSuffixes,
    ),
    keepVersionsFlag('all'),
    size('--lfs-multipart-threshold <size>', 'the size from which an upload is offered in parts', '100MiB'),
    size('--lfs-part-size <size>', 'the size of those parts', '50MiB', parsePartSize),
    flag('--lfs-url-lifetime <seconds>', 'how long an upload may take to begin')
      .argParser(parseLifetime)
      .default(6 * 3600),
    toggle('--lfs-proxy', 'pass LFS bytes through the server, for a bucket that clients cannot reach'),
  ];
}

export function keepVersionsFlag(usual: string): Option {
  return flag(
    '--lfs-keep-versions <count>',
    `versions of each path that gc is to keep (default: ${usual})`,
  ).argParser(parseCount);
}

export function lfsConfigOf(flags: LfsFlags): LfsConfig {
  return {
    rules: {
      thresholdBytes: flags.lfsThreshold,
      keepVersions: flags.lfsKeepVersions,
      suffixes: flags.lfsSuffixes ?? USUAL_LFS_RULES.suffixes,
    },
    multipartThreshold: flags.lfsMultipartThreshold,
    partSize: flags.lfsPartSize,
    urlLifetimeMs: flags.lfsUrlLifetime * 1000,
    proxy: flags.lfsProxy,
  };
}

export function parsePositiveSize(text: string): number {
  if (parseSize(text) === 0) throw new InvalidArgumentError('Write a size of at least 1 byte.');
  return parseSize(text);
}

export function parseSuffixes(text: string, earlier: string[] = []): string[] {
  try {
    return checkSuffixes(collect(text, earlier));
  } catch (error) {
    throw new InvalidArgumentError(`${messageOf(error)}.`);
  }
}

function parsePartSize(text: string): number {
  if (parseSize(text) > 5e9) throw new InvalidArgumentError('A bucket takes parts of at most 5GB.');
  return parsePositiveSize(text);
}

function parseLifetime(text: string): number {
  if (parseCount(text) > WEEK_SECONDS) {
    throw new InvalidArgumentError(`Write at most ${WEEK_SECONDS}, a week.`);
  }
  return parseCount(text);
}
