// Runs before each test file.
import fc from 'fast-check';
import { inject } from 'vitest';

// Property tests repeat exactly, unless another seed is asked for.
fc.configureGlobal({ seed: Number(process.env.TEST_SEED ?? 1) });

// The SDK must never find the developer's own account, or look for one on the network.
for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  ...inject('s3'),
});
