/** A naive reader of one LZ4 frame that is to give `size` bytes. It checks nothing after those, and no checksum. */
export function readFrame(frame, size) {
  if (frame.length < 7 || frame.readUInt32LE() !== 0x184d2204) return undefined;
  const flags = frame[4];
  const output = [];
  let at = 7 + (flags & 0x08 ? 8 : 0);
  function lengthFrom(nibble) {
    let length = nibble;
    for (let more = nibble === 15; more; more = frame[at++] === 255) length += frame[at];
    return length;
  }
  function copyLiterals(count) {
    for (const byte of frame.subarray(at, at + count)) output.push(byte);
    at += count;
  }

  while (output.length < size && at + 4 <= frame.length && frame.readUInt32LE(at) !== 0) {
    const word = frame.readUInt32LE(at);
    at += 4;
    const end = at + (word % 2 ** 31);
    if (end > frame.length) return undefined;
    if (word >= 2 ** 31) copyLiterals(end - at);
    while (at < end) {
      const token = frame[at++];
      copyLiterals(lengthFrom(token >> 4));
      if (at >= end) break;
      const distance = frame[at++] + 256 * frame[at++];
      const length = 4 + lengthFrom(token % 16);
      if (output.length + length > size) return undefined;
      for (let done = 0; done < length; done++) output.push(output[output.length - distance]);
    }
    at = end + (flags & 0x10 ? 4 : 0);
  }
  return output.length === size ? Buffer.from(output) : undefined;
}
