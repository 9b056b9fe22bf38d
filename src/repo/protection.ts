import type { AccountRef } from '../accounts/documents.js';
import { GitpailError, quote } from '../errors.js';
import { type ByteString, fromText, toText } from '../git/byte-string.js';
import { BRANCH_PREFIX, isValidRefName } from '../git/ref-name.js';
import type { RefUpdate } from './ref-rules.js';
import type { Protection } from './settings.js';

const MAX_PATTERN_LENGTH = 1024;
/** How the refusal of an update that breaks a rule begins. */
export const PROTECTED = 'protected by the rule';

/** A pattern that does not begin with `refs/` is for branches. */
export function parsePattern(text: string): ByteString {
  const pattern = fromText(text.startsWith('refs/') ? text : BRANCH_PREFIX + text);
  if (pattern.length <= MAX_PATTERN_LENGTH && isValidRefName(pattern.replaceAll('*', 'x'))) return pattern;
  const advice = "write a ref's name, in which * stands for any characters";
  throw new GitpailError('bad-request', `${quote(text)} is not a valid pattern: ${advice}`);
}

/** `*` matches any bytes, slashes too. Taking each piece at its first place needs no backtracking. */
export function matchesPattern(pattern: ByteString, name: ByteString): boolean {
  const [first = '', ...middle] = pattern.split('*');
  const last = middle.pop();
  if (last === undefined) return name === first;
  if (!name.startsWith(first)) return false;
  let offset = first.length;
  for (const piece of middle) {
    const found = name.indexOf(piece, offset);
    if (found < 0) return false;
    offset = found + piece.length;
  }
  return name.length - last.length >= offset && name.endsWith(last);
}

/** Marks the updates that break a rule. Every rule that matches applies, to admins too. */
export function enforce(
  rules: readonly Protection[],
  actor: AccountRef,
  updates: readonly RefUpdate[],
): RefUpdate[] {
  return updates.map((update) => {
    for (const rule of rules) {
      const breach =
        !update.refusal && matchesPattern(rule.pattern, update.name) && breachOf(rule, actor, update);
      if (breach) {
        return { ...update, refusal: `${PROTECTED} ${quote(toText(rule.pattern))}: ${breach}` };
      }
    }
    return update;
  });
}

function breachOf(rule: Protection, actor: AccountRef, update: RefUpdate): string | undefined {
  if (rule.pushers && !rule.pushers.some(({ id }) => id === actor.id)) {
    return `${actor.name} may not push here`;
  }
  if (!update.new && !rule.allowDelete) return 'deleting is not allowed';
  if (update.forced && !rule.allowForce) return 'forced updates are not allowed';
  return undefined;
}
