// A repository's LFS rules as the API has them, in the spelling that programs for KohakuHub expect.
import { z } from 'zod';
import type { SettingsChange } from '../repo/configure.js';
import { type LfsRules, lfsRulesOf } from '../repo/lfs-rules.js';
import type { LfsSettings } from '../repo/settings.js';

const threshold = z.int().positive();
const keepVersions = z
  .int()
  .positive()
  .max(1_000_000)
  .nullable()
  .describe('Null keeps all, if the server does');
const suffixes = z.array(z.string());
const source = z.enum(['repository', 'server_default', 'merged']);

/** Null gives a setting back to the server. */
export const lfsFields = {
  lfs_threshold_bytes: threshold.nullable().optional(),
  lfs_keep_versions: keepVersions.optional(),
  lfs_suffix_rules: suffixes.nullable().optional().describe("Besides the server's"),
};

export const lfsSettingsView = z.object({
  lfs_threshold_bytes: threshold.nullable(),
  lfs_threshold_bytes_effective: threshold,
  lfs_threshold_bytes_source: source,
  lfs_keep_versions: keepVersions,
  lfs_keep_versions_effective: keepVersions,
  lfs_keep_versions_source: source,
  lfs_suffix_rules: suffixes.nullable(),
  lfs_suffix_rules_effective: suffixes,
  lfs_suffix_rules_source: source,
  server_defaults: z.object({
    lfs_threshold_bytes: threshold,
    lfs_keep_versions: keepVersions,
    lfs_suffix_rules_default: suffixes,
  }),
});

export function lfsChangeIn(body: z.infer<z.ZodObject<typeof lfsFields>>): SettingsChange['lfs'] {
  return {
    thresholdBytes: body.lfs_threshold_bytes,
    keepVersions: body.lfs_keep_versions,
    suffixes: body.lfs_suffix_rules,
  };
}

export function showLfsSettings(server: LfsRules, own: LfsSettings = {}): z.infer<typeof lfsSettingsView> {
  const effective = lfsRulesOf(server, own);
  return {
    lfs_threshold_bytes: own.thresholdBytes ?? null,
    lfs_threshold_bytes_effective: effective.thresholdBytes,
    lfs_threshold_bytes_source: own.thresholdBytes ? 'repository' : 'server_default',
    lfs_keep_versions: own.keepVersions ?? null,
    lfs_keep_versions_effective: effective.keepVersions ?? null,
    lfs_keep_versions_source: own.keepVersions ? 'repository' : 'server_default',
    lfs_suffix_rules: own.suffixes ?? null,
    lfs_suffix_rules_effective: [...effective.suffixes],
    lfs_suffix_rules_source: own.suffixes?.length ? 'merged' : 'server_default',
    server_defaults: {
      lfs_threshold_bytes: server.thresholdBytes,
      lfs_keep_versions: server.keepVersions ?? null,
      lfs_suffix_rules_default: [...server.suffixes],
    },
  };
}
