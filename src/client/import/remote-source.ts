// A repository on a smart-HTTP server as a source.
import type { ByteString } from '../../git/byte-string.js';
import { Context } from '../context.js';
import { LfsRemote, lfsAddressOf } from '../lfs/remote.js';
import { ANY_USER, Link } from '../remote/link.js';
import { Service } from '../remote/smart-http.js';
import type { Source } from './source.js';

/** Credentials in the URL come before `token`. The server may list more refs than those under `prefixes`. */
export async function openRemote(
  address: URL,
  token: string | undefined,
  prefixes: readonly ByteString[],
): Promise<Source> {
  const url = new URL(address);
  if (token && !url.password)
    Object.assign(url, { username: url.username || ANY_USER, password: encodeURIComponent(token) });
  // An operator's own logins and settings have no part in an import.
  const link = new Link(new Context({ env: {} }), url);
  const service = await Service.open(link, 'git-upload-pack');
  const lfs = new LfsRemote(link, lfsAddressOf(service.address));
  return {
    ...(await service.listRefs(prefixes)),
    format: service.advertised.format,
    pack: ({ wants, haves }) => service.fetchPack({ wants, haves }),
    async lfsObjects(objects) {
      // If the batch fails, each of its objects does.
      const answers = lfs.batch('download', objects);
      await answers.catch(() => {});
      return objects.map(async function* (object) {
        yield* lfs.read(object, (await answers).get(object.oid));
      });
    },
  };
}
