import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { isValidRefName } from '../../git/ref-name.js';
import { show } from '../files.js';
import { remoteNames, requireRemoteName } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';

export const trackingPrefixOf = (remote: ByteString) => `refs/remotes/${remote}/`;

/** With null for a refspec, the remote has none. */
export function addRemote(
  repository: Repository,
  name: ByteString,
  url: ByteString,
  refspec: ByteString | null = `+refs/heads/*:${trackingPrefixOf(name)}*`,
): void {
  requireFreeName(repository, name);
  repository.settings.edit((old) => {
    const file = old.with(`remote.${name}.url`, url);
    return refspec ? file.with(`remote.${name}.fetch`, refspec) : file;
  });
}

export function removeRemote(repository: Repository, name: ByteString): void {
  const { settings, refs } = repository;
  requireRemoteName(settings, name);
  for (const ref of trackingRefsOf(repository, name))
    refs.move({ name: ref, from: refs.get(ref), to: undefined, reason: '' });
  const followers = branchesWith(repository, 'remote', name).flatMap((key) => [
    key,
    key.replace(/remote$/, 'merge'),
  ]);
  const keys = [...followers, ...pushSettingsFor(repository, name)];
  settings.edit((old) =>
    keys.reduce((file, key) => file.without(key), old.withSectionRenamed(`remote.${name}`)),
  );
}

export function renameRemote(repository: Repository, from: ByteString, to: ByteString): void {
  const { settings, refs } = repository;
  requireRemoteName(settings, from);
  requireFreeName(repository, to);
  const moved = (text: ByteString) => text.replace(trackingPrefixOf(from), () => trackingPrefixOf(to));
  const reason = `remote: renamed ${from} to ${to}`;
  for (const ref of trackingRefsOf(repository, from)) {
    const target = refs.targetOf(ref);
    if (target) {
      refs.point(moved(ref), moved(target), reason);
      refs.move({ name: ref, from: refs.get(ref), to: undefined, reason });
    } else refs.rename(ref, moved(ref), reason);
  }
  const refspecs = settings.all(`remote.${from}.fetch`).map(moved);
  const keys = [...branchesWith(repository, 'remote', from), ...pushSettingsFor(repository, from)];
  settings.edit((old) => {
    const renamed = old.without(`remote.${from}.fetch`).withSectionRenamed(`remote.${from}`, `remote.${to}`);
    const fetching = refspecs.reduce(
      (file, refspec) => file.withAdded(`remote.${to}.fetch`, refspec),
      renamed,
    );
    return keys.reduce((file, key) => file.with(key, to), fetching);
  });
}

function requireFreeName({ settings }: Repository, name: ByteString): void {
  if (!isValidRefName(`${trackingPrefixOf(name)}x`))
    throw new GitpailError('bad-request', `${show(name)} is not a valid remote name`);
  if (remoteNames(settings).includes(name))
    throw new GitpailError('already-exists', `remote ${show(name)} already exists.`);
}

/** The symbolic ones come first, while they still lead somewhere. */
function trackingRefsOf({ refs }: Repository, remote: ByteString): ByteString[] {
  return [...refs.list(trackingPrefixOf(remote)).keys()].sort(
    (a, b) => Number(!refs.targetOf(a)) - Number(!refs.targetOf(b)),
  );
}

/** The keys `branch.*.NAME` that have this remote. */
function branchesWith({ settings }: Repository, name: string, remote: ByteString): ByteString[] {
  return settings
    .bySubsection('branch', name)
    .flatMap(([branch, value]) => (value === remote ? `branch.${branch}.${name}` : []));
}

function pushSettingsFor(repository: Repository, remote: ByteString): ByteString[] {
  const isDefault = repository.settings.get('remote.pushDefault') === remote;
  return [...branchesWith(repository, 'pushremote', remote), ...(isDefault ? ['remote.pushDefault'] : [])];
}
