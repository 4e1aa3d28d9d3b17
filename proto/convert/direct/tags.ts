// Nodes, rows and commits are most of what travels, so this folder goes straight between them and protobuf bytes, with
// no generated message between. It writes the bytes that the generated code writes, and the tests hold it to that.
// A new field of one of these messages needs a tag here, and a line in the message's writer and reader.

export const VARINT = 0;
export const FIXED_64 = 1;
export const DELIMITED = 2;
export const START_GROUP = 3;
export const END_GROUP = 4;
export const FIXED_32 = 5;

const varint = (field: number): number => (field << 3) | VARINT;
const fixed64 = (field: number): number => (field << 3) | FIXED_64;
const delimited = (field: number): number => (field << 3) | DELIMITED;

/** An entry of any map. */
export const ENTRY = { key: delimited(1), value: delimited(2) } as const;

export const VALUE = {
  null: varint(1),
  string: delimited(2),
  long: varint(3),
  double: fixed64(4),
  decimal: delimited(5),
  boolean: varint(6),
  date: delimited(7),
  binary: delimited(8),
  name: delimited(9),
  path: delimited(10),
  uri: delimited(11),
  reference: delimited(12),
  weakReference: delimited(13),
  list: delimited(14),
  object: delimited(15),
  tagged: delimited(16),
  nested: delimited(17),
} as const;

export const LIST = { values: delimited(1) } as const;
export const OBJECT = { fields: delimited(1) } as const;
export const TIMESTAMP = { seconds: varint(1), nanos: varint(2) } as const;
export const TAGGED = { tag: delimited(1), text: delimited(2) } as const;
export const BINARY = {
  size: varint(1),
  sha256: delimited(2),
  sha1: delimited(3),
  data: delimited(4),
} as const;

export const QUERY_REQUEST = {
  statement: delimited(1),
  variables: delimited(2),
  allowPartial: varint(3),
  explain: varint(4),
  unoptimised: varint(5),
  workspace: delimited(6),
} as const;
export const QUERY_RESPONSE = { rows: delimited(3) } as const;
export const ROW = { values: delimited(1) } as const;

export const NODE = {
  key: delimited(1),
  path: delimited(2),
  name: delimited(3),
  parentKey: delimited(4),
  primaryType: delimited(5),
  mixinTypes: delimited(6),
  etag: delimited(7),
  properties: delimited(8),
  omittedProperties: delimited(9),
  placeholder: varint(10),
  leaf: varint(11),
} as const;

/** Every reply that has a node, or a list of them, has it in field 1. */
export const REPLY = { nodes: delimited(1), results: delimited(1) } as const;
export const GET_NODE_RESPONSE = { cache: varint(2) } as const;
export const NODE_RESULT = { cache: varint(3) } as const;

export const READ_BINARY_RESPONSE = {
  data: delimited(1),
  size: varint(2),
  mimeType: delimited(3),
  etag: delimited(4),
} as const;

export const COMMIT_REQUEST = {
  operations: delimited(1),
  workspace: delimited(2),
  allowPartial: varint(3),
  lockTokens: delimited(4),
  requestId: delimited(5),
} as const;

export const OPERATION = {
  create: delimited(1),
  update: delimited(2),
  move: delimited(3),
  reorder: delimited(4),
  remove: delimited(5),
  copy: delimited(6),
} as const;

export const CREATE = {
  path: delimited(1),
  type: delimited(2),
  mixins: delimited(3),
  properties: delimited(4),
  parents: varint(5),
  sibling: varint(6),
} as const;

/** Every operation but a create begins with these. */
export const SUBJECT = { path: delimited(1), key: delimited(2), etag: delimited(3) } as const;

export const UPDATE = {
  type: delimited(4),
  addMixins: delimited(5),
  removeMixins: delimited(6),
  set: delimited(7),
  unset: delimited(8),
  addToList: delimited(9),
  removeFromList: delimited(10),
  increment: delimited(11),
} as const;

/** A move or a copy. */
export const TRANSFER = { to: delimited(4), parents: varint(5), sibling: varint(6) } as const;
export const REORDER = { before: delimited(4) } as const;
export const REMOVE = { recursive: varint(4) } as const;

export const OPERATION_RESULT = { written: delimited(1), error: delimited(2) } as const;
export const WRITTEN = { path: delimited(1), key: delimited(2), etag: delimited(3) } as const;
