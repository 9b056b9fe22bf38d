import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parsePointer } from '../../src/git/lfs-pointer.js';
import { run } from '../support/git.js';
import { describeWith, tempDir } from '../support/suites.js';

const HASH = '12'.repeat(32);
const VERSION = 'version https://git-lfs.github.com/spec/v1\n';
const OID = `oid sha256:${HASH}\n`;
const SIZE = 'size 7\n';
const extension = (name) => `ext-${name} sha256:${HASH}\n`;

describeWith('lfs')('a pointer is read as git-lfs reads it', () => {
  test.each([
    ['blank lines and CRLF', `\n${VERSION}\n${OID}${SIZE}\n`.replaceAll('\n', '\r\n'), true],
    ['the oldest version', `version http://git-media.io/v/2\n${OID}${SIZE}`, true],
    ['a sign before the size', `${VERSION}${OID}size +007\n`, true],
    ['a space of Unicode at the end', `${VERSION}${OID}${SIZE}\xc2\x85`, true],
    ['a dot in the name of an extension', VERSION + extension('0-a.b') + OID + SIZE, true],
    ['extensions out of place', extension('0-a') + VERSION + OID + extension('1-b') + SIZE, true],
    ['an extension after the size', VERSION + OID + SIZE + extension('0-a'), false],
    ['an extension with no hash', `${VERSION}ext-0-a 8\n${OID}${SIZE}`, false],
    ['two extensions of one priority', VERSION + extension('0-a') + extension('0-b') + OID + SIZE, false],
    ['lines that end in CR alone', (VERSION + OID + SIZE).replaceAll('\n', '\r'), false],
    ['a space of Latin-1 at the end', `${VERSION}${OID}${SIZE}\xa0`, false],
  ])('with %s', async (_, text, isPointer) => {
    const [cwd, bytes] = [tempDir(), Buffer.from(text, 'latin1')];
    writeFileSync(join(cwd, 'pointer'), bytes);
    const theirs = await run('git', ['lfs', 'pointer', '--check', '--file', 'pointer'], { cwd });
    expect(theirs.code === 0).toBe(isPointer);
    expect(parsePointer(bytes)).toEqual(isPointer ? { oid: HASH, size: 7 } : undefined);
  });
});
