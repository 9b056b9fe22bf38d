// What the settings say of remotes, and of the branches that follow theirs.
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { show } from '../files.js';
import type { Repository } from '../repository/repository.js';
import type { Settings } from '../repository/settings.js';
import { mapName, parseRefspec, type Refspec } from './refspec.js';

export interface Remote {
  /** For one that is not in the settings, its URL. */
  readonly name: ByteString;
  readonly url: ByteString;
  readonly pushUrls: readonly ByteString[];
  readonly fetch: readonly Refspec[];
}

export interface Upstream {
  readonly remote: ByteString;
  /** The remote's name for it. */
  readonly ref: ByteString;
  /** Ours, if it has one here. */
  readonly tracking: ByteString | undefined;
}

export function remoteNames(settings: Settings): ByteString[] {
  return [...new Set(settings.bySubsection('remote', 'url').map(([name]) => name))].sort();
}

export function remoteOf(settings: Settings, name: ByteString): Remote {
  const [own, forPush] = [settings.all(`remote.${name}.url`), settings.all(`remote.${name}.pushurl`)];
  const urls = own.length > 0 ? own : [name];
  const rewrite = (url: ByteString) => rewritten(settings, url, 'insteadof') ?? url;
  return {
    name,
    url: rewrite(urls[0] ?? name),
    pushUrls:
      forPush.length > 0
        ? forPush.map(rewrite)
        : urls.map((url) => rewritten(settings, url, 'pushinsteadof') ?? rewrite(url)),
    fetch: settings.all(`remote.${name}.fetch`).map(parseRefspec),
  };
}

export function requireRemoteName(settings: Settings, name: ByteString): void {
  if (!remoteNames(settings).includes(name))
    throw new GitpailError('not-found', `No such remote: ${show(name)}`);
}

/** The one that a branch fetches from, or else origin, or the only one. */
export function usualRemoteName(
  { settings, head }: Repository,
  branch = head.branch,
): ByteString | undefined {
  const names = remoteNames(settings);
  return (
    (branch && settings.get(`branch.${branch}.remote`)) ||
    names.find((name) => name === 'origin' || names.length === 1)
  );
}

export function trackingRefOf({ fetch }: Remote, ref: ByteString): ByteString | undefined {
  return fetch.map(({ source, target }) => target && mapName(ref, source, target)).find(Boolean);
}

export function upstreamOf({ settings }: Repository, branch: ByteString | undefined): Upstream | undefined {
  const [remote, ref] = ['remote', 'merge'].map((key) => branch && settings.get(`branch.${branch}.${key}`));
  if (!remote || !ref) return undefined;
  return { remote, ref, tracking: remote === '.' ? ref : trackingRefOf(remoteOf(settings, remote), ref) };
}

/** The remote's branch of which this ref is our copy. */
export function upstreamBehind({ settings }: Repository, tracking: ByteString): Upstream | undefined {
  return remoteNames(settings).flatMap((remote) =>
    remoteOf(settings, remote).fetch.flatMap(({ source, target }) => {
      const ref = target && mapName(tracking, target, source);
      return ref ? { remote, ref, tracking } : [];
    }),
  )[0];
}

export function setUpstream(
  { settings }: Repository,
  branch: ByteString,
  { remote, ref }: Omit<Upstream, 'tracking'>,
): void {
  settings.edit((file) => file.with(`branch.${branch}.remote`, remote).with(`branch.${branch}.merge`, ref));
}

/** A URL as it may be shown or logged. */
export function withoutCredentials(url: ByteString): ByteString {
  return url.replace(/^([a-z][\w+.-]*:\/\/)(?:[^/]*@|[^/:]*:(?!\d*\/).*@)/is, '$1');
}

/** The longest start that a `url.BASE.insteadOf` has wins. */
function rewritten(
  settings: Settings,
  url: ByteString,
  key: 'insteadof' | 'pushinsteadof',
): ByteString | undefined {
  const rules = settings.bySubsection('url', key).filter(([, start]) => url.startsWith(start));
  const [best] = rules.sort(([, a], [, b]) => b.length - a.length);
  return best && best[0] + url.slice(best[1].length);
}
