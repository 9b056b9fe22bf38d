// Repositories as the API and the operator's commands show them. The first fields are the Hugging Face Hub's.

import { z } from 'zod';
import { toText } from '../git/byte-string.js';
import { BRANCH_PREFIX } from '../git/ref-name.js';
import type { Manifest } from './documents.js';
import { REPOSITORY_TYPES } from './name.js';
import { type Described, describe, type Protection } from './settings.js';
import type { RepositoryState } from './state.js';

export const listedView = z.object({
  _id: z.string().describe('Stays the same through renames, and is never used again'),
  id: z.string().describe('NAMESPACE/NAME'),
  author: z.string(),
  private: z.boolean(),
  createdAt: z.iso.datetime(),
  type: z.enum(REPOSITORY_TYPES),
  tags: z.array(z.string()).describe('From the card'),
  pipeline_tag: z.string().optional(),
  gated: z.literal(false).describe('There are no gated repositories'),
  deletedAt: z.iso.datetime().optional(),
});

export const repositoryView = listedView.extend({
  sha: z.string().nullable().describe('The tip of the default branch'),
  defaultBranch: z.string(),
  lastModified: z.iso.datetime().describe('When a ref last changed'),
});

export const protectionView = z.object({
  pattern: z
    .string()
    .describe("A ref's name, in which * stands for any characters. Without refs/ in front, a branch's"),
  allowForce: z.boolean(),
  allowDelete: z.boolean(),
  pushers: z
    .array(z.string())
    .max(1000)
    .nullable()
    .describe('The users who may push; null for all who may write'),
});

export type ListedView = z.infer<typeof listedView>;
export type RepositoryView = z.infer<typeof repositoryView>;
export type ProtectionView = z.infer<typeof protectionView>;

export function showListed(repository: Described): ListedView {
  const { id, type, namespace, name, createdAt, deletedAt } = repository;
  const view = {
    _id: id,
    id: `${namespace}/${name}`,
    author: namespace,
    private: repository.private,
    createdAt,
    type,
    tags: repository.tags ?? [],
    pipeline_tag: repository.pipelineTag,
    gated: false as const,
  };
  return deletedAt ? { ...view, deletedAt } : view;
}

export function showRepository({ manifest, refs, head }: RepositoryState): RepositoryView {
  const defaultBranch = toText(head.slice(BRANCH_PREFIX.length));
  return {
    ...showListed(describe(manifest)),
    sha: refs.get(head)?.oid ?? null,
    defaultBranch,
    lastModified: modifiedAt(manifest),
  };
}

export function modifiedAt({ modifiedAt, log, settings }: Manifest): string {
  return (
    modifiedAt ??
    log.entries.findLast(({ transactions }) => transactions.some(({ updates }) => updates.length > 0))
      ?.time ??
    settings.createdAt
  );
}

export function showProtection({ pattern, allowForce, allowDelete, pushers }: Protection): ProtectionView {
  return {
    pattern: toText(pattern),
    allowForce,
    allowDelete,
    pushers: pushers?.map(({ name }) => name) ?? null,
  };
}
