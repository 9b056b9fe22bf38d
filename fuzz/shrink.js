/** Drops list items and bytes from an input for as long as it `stillFails`, or until the deadline. */
export async function shrink(input, stillFails, deadline) {
  let smallest = input;
  for (let shrank = true; shrank; ) {
    shrank = false;
    for (const candidate of smaller(smallest)) {
      if (Date.now() > deadline) return smallest;
      shrank = await stillFails(candidate);
      if (!shrank) continue;
      smallest = candidate;
      break;
    }
  }
  return smallest;
}

function* smaller(value) {
  if (Buffer.isBuffer(value)) {
    for (const [start, end] of gapsIn(value)) {
      yield Buffer.concat([value.subarray(0, start), value.subarray(end)]);
    }
  } else if (Array.isArray(value)) {
    for (const [start, end] of gapsIn(value)) yield value.toSpliced(start, end - start);
    for (const [index, item] of value.entries()) {
      for (const less of smaller(item)) yield value.with(index, less);
    }
  } else if (typeof value === 'object') {
    for (const [key, item] of Object.entries(value)) {
      for (const less of smaller(item)) yield { ...value, [key]: less };
    }
  }
}

/** The whole, then halves, then quarters. Long values are not tried byte by byte. */
function* gapsIn({ length }) {
  for (let size = length; size > length / 512; size >>= 1) {
    for (let start = 0; start < length; start += size) yield [start, start + size];
  }
}
