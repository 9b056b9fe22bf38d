import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ChecksumWatcher } from '../../src/git/io/checksum.js';
import { decodePacket, pktLine } from '../../src/git/pkt-line.js';
import { encodeBand } from '../../src/git/side-band.js';
import { PacketReader } from '../../src/protocol/packet-reader.js';
import { git, run } from '../support/git.js';
import { withChecksum } from '../support/packs.js';
import { describeWith, tempDir } from '../support/suites.js';
import { band, splitPackets } from '../support/wire.js';

const bytes = (text) => Buffer.from(text, 'latin1');
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

async function* inPieces(whole, sizes) {
  for (let at = 0, turn = 0; at < whole.length; turn++) {
    const size = sizes[turn % sizes.length];
    yield whole.subarray(at, at + size);
    at += size;
  }
}

test('lines and the raw bytes after them survive any chunking', async () => {
  const line = fc.uint8Array().map((array) => Buffer.from(array).toString('latin1'));
  await fc.assert(
    fc.asyncProperty(fc.array(line), line, cuts, async (lines, rest, sizes) => {
      const reader = new PacketReader(inPieces(bytes(`${lines.map(pktLine).join('')}0000${rest}`), sizes));
      const read = [];
      for await (const each of reader.lines()) read.push(each);
      let after = '';
      for await (const chunk of reader.rest()) after += chunk.toString('latin1');
      expect({ read, after }).toEqual({ read: lines, after: rest });
    }),
  );
});

test.each(['0003', 'fff1', '00g1', '-001', '0x10', ' 004'])('the length %j is malformed', (digits) => {
  expect(() => decodePacket(bytes(digits))).toThrow(`bad length '${digits}'`);
});

test('a line too long for a packet is never framed', () => {
  expect(pktLine('x'.repeat(65515)).slice(0, 4)).toBe('fff0');
  expect(() => pktLine('x'.repeat(65516))).toThrow('do not fit');
});

test.each([
  ['side-band', 1000],
  ['side-band-64k', 65520],
])('%s fills its packets to %i bytes and no further', (name, limit) => {
  const data = 'x'.repeat(2 * (limit - 5) + 1);
  const framed = encodeBand(name, 'progress', bytes(data)).toString('latin1');
  expect(splitPackets(framed).map((packet) => packet.length + 4)).toEqual([limit, limit, 6]);
  expect(band(framed, 2)).toBe(data);
});

test('the end of a pack is seen at its last byte and not before, under any chunking', async () => {
  await fc.assert(
    fc.asyncProperty(fc.uint8Array({ maxLength: 200, size: 'max' }), cuts, async (body, sizes) => {
      const watcher = new ChecksumWatcher('sha1');
      const seen = [];
      for await (const chunk of inPieces(withChecksum(body), sizes)) {
        watcher.update(chunk);
        seen.push(watcher.endsInChecksum);
      }
      expect(seen.indexOf(true)).toBe(seen.length - 1);
    }),
  );
});

describeWith('git')('against git', () => {
  test('a packet is accepted exactly when git accepts it', async () => {
    const cwd = tempDir();
    await git(cwd, 'init', '--bare');
    const length = fc.oneof(
      fc.integer({ min: 3, max: 40 }).map((value) => value.toString(16).padStart(4, '0')),
      fc.stringMatching(/^00[1-2][0-9a-fA-Fg+ ]$/),
    );
    await fc.assert(
      fc.asyncProperty(length, fc.nat(40), async (digits, size) => {
        const packet = bytes(digits + 'x'.repeat(size));
        const { stderr } = await run('git', ['upload-pack', '--stateless-rpc', '.'], {
          cwd,
          input: packet,
          env: { GIT_PROTOCOL: 'version=2' },
        });
        // Git gets as far as the packet's content only if its framing is sound.
        const theirs = /unknown capability '(x*)'/.exec(stderr)?.[1];
        const ours = await new PacketReader(inPieces(packet, [7])).read().catch(() => undefined);
        expect(ours?.data.toString()).toBe(theirs);
      }),
    );
  });
});
