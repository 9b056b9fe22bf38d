// Finds the system tools that suites need, and starts the S3 server.
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { startS3, stopS3 } from './s3-server.js';

const TOOLS = {
  git: { commands: ['git'], packages: 'git' },
  lfs: { commands: ['git', 'git-lfs'], packages: 'git git-lfs' },
  openssl: { commands: ['openssl'], packages: 'openssl' },
  ssh: { commands: ['ssh', 'ssh-keygen'], packages: 'openssh-client' },
  dulwich: { commands: ['dulwich'], packages: 'python3-dulwich' },
  unzip: { commands: ['unzip', 'tar'], packages: 'unzip tar' },
  python: { commands: ['python3'], packages: 'python3-venv' },
  prlimit: { commands: ['prlimit'], packages: 'util-linux' },
  jq: { commands: ['jq', 'iconv'], packages: 'jq' },
  chromium: { commands: ['chromium'], packages: 'chromium' },
  nginx: { commands: ['nginx'], packages: 'nginx-light' },
  ceph: { commands: ['ceph-mon', 'ceph-osd', 'radosgw', 'curl'], packages: 'ceph-mon ceph-osd radosgw curl' },
};

// Debian has nginx in /usr/sbin, which is on root's PATH alone.
const isOnPath = (command) =>
  [...process.env.PATH.split(delimiter), '/usr/sbin'].some((folder) => existsSync(join(folder, command)));

export default async function setup(project) {
  const tools = {};
  for (const [name, { commands, packages }] of Object.entries(TOOLS)) {
    tools[name] = commands.every(isOnPath);
    if (tools[name]) continue;
    const advice = `to get it on Debian 12: apt-get install ${packages}`;
    if (process.env.CI === 'true') {
      throw new Error(`${name} is absent, and with CI=true no suite is skipped; ${advice}`);
    }
    console.warn(`Skipping the suites that need ${name}; ${advice}`);
  }

  const root = await mkdtemp(join(tmpdir(), 'gitpail-test-'));
  const keptS3 = process.env.TEST_S3_DIR;
  const s3Folder = keptS3 || join(root, 's3');
  project.provide('root', root);
  project.provide('tools', tools);
  project.provide('s3', tools.ceph ? await startS3(s3Folder) : undefined);

  return async () => {
    if (tools.ceph && !keptS3) await stopS3(s3Folder);
    await rm(root, { recursive: true, force: true });
  };
}
