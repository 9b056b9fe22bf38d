import { createRequire } from 'node:module';
import hljs from 'highlight.js/lib/common';

const MAX_LENGTH = 200_000;
const EXTRA = ['dockerfile', 'cmake', 'protobuf', 'scala', 'haskell', 'julia', 'latex', 'nginx'];
const ALIASES = new Map(
  Object.entries({
    ipynb: 'json',
    cu: 'cpp',
    cfg: 'ini',
    mjs: 'js',
    bzl: 'python',
    'cmakelists.txt': 'cmake',
  }),
);

for (const name of EXTRA)
  hljs.registerLanguage(name, createRequire(import.meta.url)(`highlight.js/lib/languages/${name}`));

/** HTML, or undefined for a language that is not known. `name` is a file's, or a language's. */
export function highlightFile({ name, text }: { name: string; text: string }): string | undefined {
  const lower = name.toLowerCase();
  const interpreter = /^#!.*\b(bash|sh|python|perl|ruby)/.exec(text.slice(0, 100))?.[1] ?? '';
  const language = [lower, lower.slice(lower.lastIndexOf('.') + 1), interpreter]
    .map((each) => ALIASES.get(each) ?? each)
    .find((each) => hljs.getLanguage(each));
  return language && text.length <= MAX_LENGTH
    ? hljs.highlight(text, { language, ignoreIllegals: true }).value
    : undefined;
}
