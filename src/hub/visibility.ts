import { z } from 'zod';
import { GitpailError } from '../errors.js';

/** Hub clients say it in either way, depending on their age. */
export const visibilityFields = {
  private: z.boolean().nullish(),
  visibility: z.enum(['private', 'public']).nullish(),
};

/** Undefined if the body says neither. */
export function wantsPrivate(body: z.infer<z.ZodObject<typeof visibilityFields>>): boolean | undefined {
  const byWord = body.visibility ? body.visibility === 'private' : undefined;
  const byFlag = body.private ?? undefined;
  if (byWord !== undefined && byFlag !== undefined && byWord !== byFlag) {
    throw new GitpailError('bad-request', 'private and visibility contradict each other');
  }
  return byWord ?? byFlag;
}
