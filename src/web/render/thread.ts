// All that the renderer's thread can do.
export { highlightFile } from './highlight.js';
export { renderComments, renderDocument } from './markdown.js';
export { readTensors } from './safetensors.js';

export type Tasks = typeof import('./highlight.js') &
  typeof import('./markdown.js') &
  typeof import('./safetensors.js');
