import { type ByteString, fromText } from '../byte-string.js';

/** Who made something and when, from `Name <email> 1600000000 +0100`. */
export interface Signature {
  readonly name: ByteString;
  readonly email: ByteString;
  /** Seconds since 1970. */
  readonly time: number;
  readonly zone: string;
}

/** Whatever is malformed comes out empty or zero, as in git. */
export function parseSignature(line: ByteString): Signature {
  const open = line.indexOf('<');
  const close = line.indexOf('>', open);
  if (open < 0 || close < 0) return { name: '', email: '', time: 0, zone: '+0000' };
  const [, time = '0', zone = '+0000'] =
    /^ *(\d{1,12})(?: +([-+]\d{4}))?/.exec(line.slice(line.lastIndexOf('>') + 1)) ?? [];
  let nameEnd = open;
  while (line[nameEnd - 1] === ' ') nameEnd--;
  return { name: line.slice(0, nameEnd), email: line.slice(open + 1, close), time: Number(time), zone };
}

/** For a new commit or tag. Neither name nor address may hold a newline or an angle bracket. */
export interface Authorship {
  readonly name: string;
  readonly email: string;
  readonly time: Date;
}

export function signatureOf({ name, email, time }: Authorship): Signature {
  return {
    name: fromText(name),
    email: fromText(email),
    time: Math.floor(time.getTime() / 1000),
    zone: '+0000',
  };
}

export function encodeSignature({ name, email, time, zone }: Signature): ByteString {
  return `${name} <${email}> ${time} ${zone}`;
}
