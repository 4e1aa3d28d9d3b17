// Rows are most of a query's cost, so row-writer.ts and row-reader.ts go straight between values and bytes for the
// usual types. The bytes are those of the generated code, which takes every other case.

const [VARINT, FIXED_64, DELIMITED] = [0, 1, 2];

function tag(field: number, wireType: number): number {
  return (field << 3) | wireType;
}

export const ROW = tag(3, DELIMITED);
export const ENTRY = tag(1, DELIMITED);
export const ENTRY_KEY = tag(1, DELIMITED);
export const ENTRY_VALUE = tag(2, DELIMITED);

export const NULL = tag(1, VARINT);
export const STRING = tag(2, DELIMITED);
export const LONG = tag(3, VARINT);
export const DOUBLE = tag(4, FIXED_64);
export const BOOLEAN = tag(6, VARINT);
export const DATE = tag(7, DELIMITED);
/** Field 16 is the first whose tag takes two bytes. */
export const TAGGED = tag(16, DELIMITED);
export const TAGGED_SECOND_BYTE = TAGGED >> 7;

export const TAG = tag(1, DELIMITED);
export const TAGGED_TEXT = tag(2, DELIMITED);

export const SECONDS = tag(1, VARINT);
export const NANOS = tag(2, VARINT);
