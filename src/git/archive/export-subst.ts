// The attribute `export-subst` fills in `$Format:...$`.
import type { Conversion } from '../attributes/convert.js';
import { expandFormat, type Shown } from '../pretty.js';

export function exportSubst(shown: Shown): Conversion {
  return {
    name: 'export-subst',
    apply: (content) =>
      content.replace(/\$Format:([^$]*)\$/g, (_, format: string) => expandFormat(format, shown)),
  };
}
