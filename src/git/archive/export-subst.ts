// The attribute `export-subst` fills in `$Format:...$`. See "PRETTY FORMATS" in git-log(1).
import type { Conversion } from '../attributes/convert.js';
import type { ByteString } from '../byte-string.js';
import type { Oid } from '../object-id.js';
import type { Commit } from '../objects/commit.js';
import type { Signature } from '../objects/signature.js';

export interface Described {
  readonly oid: Oid;
  readonly commit: Commit;
  /** Such as `HEAD -> main, tag: v1`. */
  readonly decoration: ByteString;
  /** How many digits a short id has. */
  readonly abbreviation: number;
}

/** A placeholder that is not known stays as it is, as in git. */
export function exportSubst({ oid, commit, decoration, abbreviation }: Described): Conversion {
  const short = (id: Oid) => id.slice(0, abbreviation);
  const [subject = ''] = commit.message.replace(/^\n+/, '').split('\n\n');
  const values: Record<string, ByteString> = {
    '%': '%',
    n: '\n',
    H: oid,
    h: short(oid),
    T: commit.tree,
    t: short(commit.tree),
    P: commit.parents.join(' '),
    p: commit.parents.map(short).join(' '),
    D: decoration,
    d: decoration && ` (${decoration})`,
    s: subject.split('\n').filter(Boolean).join(' '),
    B: commit.message,
    ...signatureValues('a', commit.author),
    ...signatureValues('c', commit.committer),
  };
  const expand = (format: string) =>
    format.replace(/%([ac].|.)/g, (whole, key: string) => values[key] ?? whole);
  return {
    name: 'export-subst',
    apply: (content) => content.replace(/\$Format:([^$]*)\$/g, (_, format: string) => expand(format)),
  };
}

function signatureValues(who: string, { name, email, time, zone }: Signature): Record<string, ByteString> {
  const minutes = Number(zone.slice(0, 3)) * 60 + Number(zone.charAt(0) + zone.slice(3));
  const local = new Date((time + minutes * 60) * 1000);
  const [date = '', clock = ''] = local.toISOString().split(/[T.]/);
  const [weekday, day, month, year] = local.toUTCString().split(/,? /);
  const fields = {
    n: name,
    e: email,
    t: `${time}`,
    s: date,
    i: `${date} ${clock} ${zone}`,
    I: `${date}T${clock}${zone.slice(0, 3)}:${zone.slice(3)}`,
    d: `${weekday} ${month} ${Number(day)} ${clock} ${year} ${zone}`,
    D: `${weekday}, ${Number(day)} ${month} ${year} ${clock} ${zone}`,
  };
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [who + key, value]));
}
