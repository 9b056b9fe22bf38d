// Loaded into a server with --import, it adds 20 ms to each request to the folder store.
import { setTimeout as sleep } from 'node:timers/promises';
import { FolderStore } from '../dist/store/folder/folder-store.js';

const DELAY_MS = 20;
const store = FolderStore.prototype;

for (const name of ['read', 'swap', 'upload', 'download', 'write', 'sizeOf', 'delete']) {
  const prompt = store[name];
  store[name] = async function (...args) {
    await sleep(DELAY_MS);
    return prompt.apply(this, args);
  };
}
