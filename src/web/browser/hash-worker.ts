// Hashes a file of any size, which the browser's own SHA-256 cannot do: that wants it all in memory.

interface Hasher {
  update(bytes: Uint8Array): void;
  digest(): string;
}

declare const hashwasm: { createSHA256(): Promise<Hasher> };

export type HashNews = { done: number } | { oid: string } | { problem: string };

const PIECE = 8 * 1024 * 1024;
const tell = (news: HashNews) => postMessage(news);

addEventListener('message', async ({ data: file }: MessageEvent<File>) => {
  try {
    await import(new URL('sha256.js', import.meta.url).href);
    const hash = await hashwasm.createSHA256();
    for (let start = 0; start < file.size; start += PIECE) {
      hash.update(new Uint8Array(await file.slice(start, start + PIECE).arrayBuffer()));
      tell({ done: Math.min(file.size, start + PIECE) });
    }
    tell({ oid: hash.digest() });
  } catch (error) {
    tell({ problem: `${file.name} cannot be read: ${error}` });
  }
});
