// The Python hub clients, each in an environment that is made once and kept under node_modules.
import { createHash } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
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

/** Returns the folder of its programs. */
export async function installHubClient(version) {
  const packages = ENVIRONMENTS[version];
  const name = createHash('sha256').update(packages.join()).digest('hex').slice(0, 12);
  const root = join(import.meta.dirname, '../../node_modules/.cache/python', name);
  if (!existsSync(join(root, 'ready'))) {
    await mustRun('python3', ['-m', 'venv', '--clear', root]);
    // A machine that has the wheels at hand names them as an extra index, and may not reach the usual one.
    const [index] = (
      await run(join(root, 'bin/pip'), ['config', 'get', 'global.extra-index-url'])
    ).stdout.split(/\s+/);
    const options = [
      '--quiet',
      '--no-compile',
      '--disable-pip-version-check',
      ...(index ? ['--index-url', index] : []),
    ];
    await mustRun(join(root, 'bin/pip'), ['install', ...options, ...packages]);
    writeFileSync(join(root, 'ready'), '');
  }
  return join(root, 'bin');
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
