// The tokens that `gitpail login` keeps, in the format of git-credential-store(1).
import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Context, Credentials } from '../context.js';
import { osPath, readText } from '../files.js';
import { Lock } from '../repository/lock.js';
import { configHome } from '../repository/settings.js';

export function credentialsIn({ username, password }: URL): Credentials {
  return { username: percentDecode(username), password: percentDecode(password) };
}

export function findLogin(context: Context, origin: string): Credentials | undefined {
  const url = urlsIn(loginsPathOf(context)).find((each) => each.origin === origin);
  return url && credentialsIn(url);
}

/** With no credentials, it forgets them. Returns the file's path. */
export function saveLogin(
  context: Context,
  origin: string,
  credentials: Credentials | undefined,
): ByteString {
  const path = loginsPathOf(context);
  if (!path) throw new GitpailError('configuration', '$HOME not set');
  mkdirSync(osPath(dirname(path)), { recursive: true, mode: 0o700 });
  Lock.during(
    path,
    (lock) => {
      const lines = urlsIn(path).flatMap((url) =>
        url.origin === origin ? [] : `${url.href.replace(/\/$/, '')}\n`,
      );
      const pair =
        credentials && [credentials.username, credentials.password].map(encodeURIComponent).join(':');
      lock.commit(lines.join('') + (pair ? `${origin.replace('//', () => `//${pair}@`)}\n` : ''));
    },
    0o600,
  );
  return path;
}

function loginsPathOf(context: Context): ByteString | undefined {
  const home = configHome(context);
  return home && `${home}/gitpail/credentials`;
}

function urlsIn(path: ByteString | undefined): URL[] {
  const lines = (path && readText(path))?.split(/\r?\n/) ?? [];
  return lines.filter((line) => URL.canParse(line)).map((line) => new URL(line));
}
