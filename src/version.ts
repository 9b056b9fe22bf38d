import { createRequire } from 'node:module';

export const VERSION: string = createRequire(import.meta.url)('gitpail/package.json').version;
