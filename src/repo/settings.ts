// What a repository's manifest holds besides its refs and objects.
import { z } from 'zod';
import { type AccountRef, accountRef, grant } from '../accounts/documents.js';
import { idSchema } from '../store/document.js';
import { REPOSITORY_TYPES, type RepositoryName } from './name.js';
import { DEFAULT_HEAD } from './ref-rules.js';

const protection = z.object({
  /** Bytes, like a ref's name. */
  pattern: z.string(),
  allowForce: z.boolean(),
  allowDelete: z.boolean(),
  /** Null for everyone who may write. */
  pushers: z.array(accountRef).nullable(),
});

/** What is left out is the server's to say. */
const lfsSettings = z.object({
  thresholdBytes: z.int().positive().optional(),
  keepVersions: z.int().positive().optional(),
  /** Besides the server's. */
  suffixes: z.array(z.string()).optional(),
});

const webhook = z.object({
  id: idSchema,
  url: z.string(),
  secret: z.string(),
  createdAt: z.iso.datetime(),
  /** It is told of the entries of the log after this one. */
  after: z.int(),
});

/** The part that the catalog repeats, so that a listing need read no manifest. */
export const listingSchema = z.object({
  type: z.enum(REPOSITORY_TYPES),
  namespace: z.string(),
  name: z.string(),
  owner: idSchema,
  private: z.boolean(),
  collaborators: z.array(grant),
  createdAt: z.iso.datetime(),
  deletedAt: z.iso.datetime().nullable(),
  /** These two are from the card on the default branch. */
  tags: z.array(z.string()).optional(),
  pipelineTag: z.string().optional(),
});

export const settingsSchema = listingSchema.extend({
  head: z.string(),
  protections: z.array(protection),
  lfs: lfsSettings.optional(),
  webhooks: z.array(webhook).optional(),
});

export type Protection = z.infer<typeof protection>;
export type Webhook = z.infer<typeof webhook>;
export type LfsSettings = z.infer<typeof lfsSettings>;
export type Listing = z.infer<typeof listingSchema>;
export type Settings = z.infer<typeof settingsSchema>;

export function newSettings({ type, name }: RepositoryName, owner: AccountRef, isPrivate = true): Settings {
  return {
    type,
    namespace: owner.name,
    name,
    owner: owner.id,
    private: isPrivate,
    collaborators: [],
    createdAt: new Date().toISOString(),
    deletedAt: null,
    head: DEFAULT_HEAD,
    protections: [],
  };
}

/** A repository as permissions and listings see it. */
export interface Described extends Listing {
  readonly id: string;
}

export function describe({ id, settings }: { id: string; settings: Listing }): Described {
  return { id, ...settings };
}
