// The Python hub clients, each in an environment that is made once and kept under node_modules.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { mustRun, run } from './git.js';

const ENVIRONMENTS = {
  // transformers and datasets do not take version 2 yet.
  1.33: [
    'huggingface_hub==1.33.0',
    'hf_xet==1.6.0',
    'transformers==5.18.0',
    'datasets==5.0.1',
    'torch==2.13.0',
  ],
  '2.0': ['huggingface_hub==2.0.0', 'hf_xet==1.6.0'],
};

const CACHE = join(import.meta.dirname, '../../node_modules/.cache/python');

async function makeEnvironment(root, packages) {
  await mustRun('python3', ['-m', 'venv', root]);
  const pip = join(root, 'bin/pip');
  // A machine that has the wheels at hand names them as an extra index, and may not reach the usual one.
  const [index] = (await run(pip, ['config', 'get', 'global.extra-index-url'])).stdout.split(/\s+/);
  const options = [
    '--quiet',
    '--no-compile',
    '--disable-pip-version-check',
    ...(index ? ['--index-url', index] : []),
  ];
  await mustRun(pip, ['install', ...options, ...packages]);
}

/**
 * Returns the folder of its programs. Test files run side by side, and an environment cannot be moved, so each is made
 * in a folder of its own, and the first to be finished gets the link.
 */
export async function installHubClient(version) {
  const packages = ENVIRONMENTS[version];
  const name = createHash('sha256').update(packages.join()).digest('hex').slice(0, 12);
  const link = join(CACHE, `${name}.ready`);
  if (!existsSync(link)) {
    mkdirSync(CACHE, { recursive: true });
    const root = mkdtempSync(join(CACHE, `${name}-`));
    try {
      await makeEnvironment(root, packages);
      symlinkSync(basename(root), link);
    } catch (error) {
      rmSync(root, { recursive: true, force: true });
      if (!existsSync(link)) throw error;
    }
  }
  return join(link, 'bin');
}

/** With these, a client talks to nothing but the endpoint. */
export function hubEnvironment(endpoint, token, home) {
  return {
    HF_ENDPOINT: endpoint,
    HF_TOKEN: token,
    HF_HOME: home,
    HF_HUB_DISABLE_UPDATE_CHECK: '1',
    HF_HUB_DISABLE_TELEMETRY: '1',
    HF_HUB_DISABLE_PROGRESS_BARS: '1',
    HF_UPDATE_DOWNLOAD_COUNTS: '0',
    DISABLE_SAFETENSORS_CONVERSION: '1',
    LC_ALL: 'C.UTF-8',
  };
}
