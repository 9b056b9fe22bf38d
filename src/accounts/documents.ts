// What accounts keep in the store. docs/storage-format.md describes each field.
import { z } from 'zod';
import { DocumentKind, idSchema } from '../store/document.js';

const tokenRecord = z.object({
  name: z.string(),
  /** SHA-256, in hexadecimal. A token is random and long, so it needs neither salt nor a slow hash. */
  hash: z.string().regex(/^[0-9a-f]{64}$/),
  createdAt: z.iso.datetime(),
});

const account = z.object({
  /** Unlike the name, never given to anyone else. */
  id: idSchema,
  name: z.string(),
  admin: z.boolean(),
  createdAt: z.iso.datetime(),
  /** A token is valid for as long as it is listed here. */
  tokens: z.array(tokenRecord),
});

export type Account = z.infer<typeof account>;

export const accounts = new DocumentKind(1, account);
/** Says only in which account to look for a token. */
export const tokenPointers = new DocumentKind(1, z.object({ account: z.string() }));

export const keys = {
  account: (name: string) => `accounts/${name.toLowerCase()}.json`,
  token: (hash: string) => `tokens/${hash}.json`,
};
