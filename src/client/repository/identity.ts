// Who is making a commit or a tag, and when.
import { hostname } from 'node:os';
import { GitpailError } from '../../errors.js';
import { type ByteString, fromText, toText } from '../../git/byte-string.js';
import { type Moment, momentOf, parseDate } from '../../git/dates.js';
import type { Signature } from '../../git/objects/signature.js';
import type { Context } from '../context.js';
import { show } from '../files.js';
import type { Settings } from './settings.js';

type Role = 'author' | 'committer';

interface Sources {
  readonly context: Context;
  readonly settings: Settings;
}

export function identityOf(
  sources: Sources,
  role: Role,
  person?: Pick<Signature, 'name' | 'email'>,
): Signature {
  const signature = { ...lookUp(sources, role), ...person };
  if (signature.name && signature.email !== undefined) return { ...signature, email: signature.email };
  throw new GitpailError(
    'configuration',
    `the ${role} is unknown: run gitpail config --global user.name "Your Name", and the same for user.email`,
  );
}

/** A reflog takes any name. */
export function identityForLog(sources: Sources): Signature {
  const { name, email, ...moment } = lookUp(sources, 'committer');
  const user = sources.context.variable('USER') ?? 'unknown';
  return { name: name || user, email: email ?? `${user}@${fromText(hostname())}`, ...moment };
}

/** `Name <email>` */
export function parsePerson(text: ByteString): Pick<Signature, 'name' | 'email'> {
  const [, name, email = ''] = /^([^<>]*)<([^<>]*)>/.exec(text) ?? [];
  if (!name || !tidy(name)) throw new GitpailError('bad-request', `${show(text)} is not 'Name <email>'`);
  return { name: tidy(name), email: tidy(email) };
}

export function requireDate(text: ByteString): Moment {
  const moment = text === 'now' ? momentOf(new Date()) : parseDate(toText(text));
  if (!moment) throw new GitpailError('bad-request', `invalid date format: ${show(text)}`);
  return moment;
}

function lookUp({ context, settings }: Sources, role: Role) {
  const variable = (field: string) => context.variable(`GIT_${role}_${field}`.toUpperCase());
  const find = (field: string) =>
    variable(field) ?? settings.get(`${role}.${field}`) ?? settings.get(`user.${field}`);
  const email = find('email') ?? context.variable('EMAIL');
  return {
    name: tidy(find('name') ?? ''),
    email: email && tidy(email),
    ...requireDate(variable('date') ?? 'now'),
  };
}

/** Git drops punctuation from both ends, and whatever would end the field. */
function tidy(text: ByteString): ByteString {
  return text.replace(/^[\0- ,:;<>"\\']+|[\0- ,:;<>"\\']+$|[\n<>]/g, '');
}
