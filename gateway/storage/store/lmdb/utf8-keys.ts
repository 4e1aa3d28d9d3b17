/** UTF-8 spends at most this many bytes on one unit of a JavaScript string. */
const MAX_BYTES_PER_UNIT = 3;

/** Options for a database whose keys are texts, ordered by their bytes. They are written in place, which saves a buffer for each. */
export const UTF8_KEYS = {
  keyEncoder: {
    writeKey(key: string, target: Buffer, start: number): number {
      const room = target.length - start;
      // `write` would cut the key short in silence. On this error, the library tries again with a new buffer.
      if (key.length * MAX_BYTES_PER_UNIT > room && Buffer.byteLength(key) > room)
        throw new RangeError("The key does not fit.");
      return start + target.write(key, start);
    },

    readKey: (source: Buffer, start: number, end: number): string => source.toString("utf8", start, end),
  },
};
