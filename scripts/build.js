// Builds dist/, first installing the locked dependencies if they are missing or out of date.
// It imports nothing but Node's own modules, so it runs in a fresh clone.
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';

process.chdir(`${import.meta.dirname}/..`);

function run(command) {
  // Standard output belongs to whoever called: `npm pack --json`, or the server's start-up message.
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function dependenciesAreCurrent() {
  const { dependencies, devDependencies } = readJson('package.json');
  const locked = readJson('package-lock.json').packages;
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    return existsSync(folder) && readJson(`${folder}/package.json`).version === locked[folder]?.version;
  });
}

// To build a git URL under --global, npm links its temporary clone in, and then unpacks over the link.
const {
  _PACOTE_NO_PREPARE_: fromGit,
  npm_config_global: isGlobal,
  npm_config_install_links: copies,
} = process.env;
if (fromGit && isGlobal === 'true' && copies !== 'true') {
  console.error('npm cannot install a git URL globally without --install-links: add that flag.');
  process.exit(1);
}

// `npm install --global` passes its flag on to this script through the environment.
if (!dependenciesAreCurrent()) run('npm ci --ignore-scripts --include=dev --global=false --prefix .');
// A server may be running from dist/ and still loading from it, so what is stale is removed last.
mkdirSync('dist', { recursive: true });
writeFileSync('dist/.began', `${process.pid}`);
run('node node_modules/typescript/bin/tsc');
run('node node_modules/typescript/bin/tsc -p src/web/browser');
copyFileSync('src/web/browser/icon.svg', 'dist/web/browser/icon.svg');
const styles = ['base', 'navigation', 'parts', 'content', 'phones'].map((name) =>
  readFileSync(`src/web/styles/${name}.css`),
);
writeFileSync('dist/web/browser/site.css', styles.join('\n'));
// One file loads much sooner than many. In CommonJS, a package is loaded only when the module that needs it is first used.
await (await import('esbuild')).build({
  entryPoints: { client: 'dist/cli/client/run.js', 'index-thread': 'dist/client/remote/index-thread.js' },
  outdir: 'dist/bundles',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'cjs',
  define: { 'import.meta.url': '__filename' },
});
chmodSync('dist/cli/main.js', 0o755);
const began = statSync('dist/.began').mtimeMs;
for (const name of readdirSync('dist', { recursive: true })) {
  const file = statSync(`dist/${name}`);
  if (file.isFile() && file.mtimeMs < began) rmSync(`dist/${name}`);
}
rmSync('dist/.began');
