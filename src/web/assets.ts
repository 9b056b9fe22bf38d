// The few files that pages load. Their URLs change when they do, so a browser can keep them for good.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import type { Context } from 'hono';

const OWN = ['site.css', 'icon.svg', 'site.js', 'upload.js', 'send.js', 'hash-worker.js'] as const;
const TYPES: Record<string, string> = {
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.js': 'text/javascript',
};
/** A worker goes by its own policy, and the one that hashes runs WebAssembly. */
const POLICY = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'";

let loaded: { readonly version: string; readonly files: ReadonlyMap<string, string> } | undefined;

function assets() {
  if (loaded) return loaded;
  const read = (specifier: string) => readFileSync(createRequire(import.meta.url).resolve(specifier), 'utf8');
  const files = new Map<string, string>(OWN.map((name) => [name, read(`#assets/${name}`)]));
  files.set('sha256.js', read('hash-wasm/dist/sha256.umd.min.js'));
  loaded = {
    files,
    version: createHash('sha256')
      .update([...files.values()].join())
      .digest('hex')
      .slice(0, 12),
  };
  return loaded;
}

export const assetPath = (name: (typeof OWN)[number]) => `/-/assets/${assets().version}/${name}`;

/** During an upgrade, a node may be asked for another's version. It gives its own, and says not to keep that. */
export function serveAsset(c: Context): Response | Promise<Response> {
  const { version, files } = assets();
  const name = c.req.param('name') ?? '';
  const content = files.get(name);
  if (content === undefined) return c.notFound();
  c.set('route', 'asset');
  return c.body(content, 200, {
    'Content-Type': `${TYPES[extname(name)]}; charset=utf-8`,
    'Cache-Control': c.req.param('version') === version ? 'public, max-age=31536000, immutable' : 'no-store',
    'Content-Security-Policy': POLICY,
    'X-Content-Type-Options': 'nosniff',
  });
}
