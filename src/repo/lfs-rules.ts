// Which of a repository's files belong in LFS, and how many versions of them are kept.

import { GitpailError, quote } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import { nameOf } from '../git/snapshot/path.js';
import type { LfsSettings } from './settings.js';

export interface LfsRules {
  readonly thresholdBytes: number;
  /** Undefined keeps them all. */
  readonly keepVersions?: number | undefined;
  readonly suffixes: readonly string[];
}

export const USUAL_LFS_RULES: LfsRules = {
  thresholdBytes: 5_000_000,
  suffixes: [
    '.safetensors .bin .pt .pth .ckpt .onnx .pb .h5 .tflite .gguf .ggml .msgpack',
    '.zip .tar .gz .bz2 .xz .7z .rar',
    '.npy .npz .arrow .parquet',
    '.mp4 .avi .mkv .mov .wav .mp3 .flac .tiff .tif',
  ].flatMap((group) => group.split(' ')),
};

const MAX_SUFFIXES = 200;

export function lfsRulesOf(server: LfsRules, own: LfsSettings = {}): LfsRules {
  return {
    thresholdBytes: own.thresholdBytes ?? server.thresholdBytes,
    keepVersions: own.keepVersions ?? server.keepVersions,
    suffixes: [...new Set([...server.suffixes, ...(own.suffixes ?? [])])],
  };
}

/** Git reads these files of its own straight from a tree. */
export function mayBeInLfs(path: ByteString): boolean {
  return !/^\.(gitattributes|gitignore|gitmodules|lfsconfig)$/.test(nameOf(path));
}

export function belongsInLfs(
  { thresholdBytes, suffixes }: LfsRules,
  path: ByteString,
  size: number,
): boolean {
  return (
    size >= thresholdBytes || suffixes.some((suffix) => path.toLowerCase().endsWith(suffix.toLowerCase()))
  );
}

/** A valid suffix can follow `*` in .gitattributes as it is. */
export function checkSuffixes(suffixes: readonly string[]): string[] {
  const invalid = suffixes.find((suffix) => !/^\.[\w.+-]{1,64}$/.test(suffix));
  if (invalid !== undefined) {
    throw new GitpailError(
      'bad-request',
      `${quote(invalid)} is not a valid suffix: write one such as .onnx or .tar.zst`,
    );
  }
  if (suffixes.length > MAX_SUFFIXES) {
    throw new GitpailError('bad-request', `there can be at most ${MAX_SUFFIXES} suffixes`);
  }
  return [...new Set(suffixes)];
}
