import fc from "fast-check";
import { CND, mangled, PATHS, STATEMENTS } from "./mangling.js";
import { DEFINITIONS } from "./rpcs.js";

const MAX_DEPTH = 6;

/** Texts that get a request past its first checks, by the name of their field. */
const SAMPLES = [
  [/path|^to$|^parent$/i, PATHS],
  [/^key$|reference/i, ["docs:/open/prices.csv", "local:00000000-0000-4000-8000-000000000000", "memory:1"]],
  [/workspace/i, ["", "", "default", "draft"]],
  [/statement/, STATEMENTS],
  [/cnd/, [CND]],
  [/schema/, ['{"type":"object","required":["a"]}', '<schema xmlns="http://www.w3.org/2001/XMLSchema"/>']],
  [/type|mixin/i, ["", "nt:unstructured", "nt:file", "nt:folder", "mix:referenceable", "mix:versionable"]],
  [/source/, ["docs", "memory", "spare", "local"]],
  [/version/, ["1", "1.0", "first"]],
  [/decimal/, ["1.50", "-0"]],
  [/etag|token|sha|encoding|files/i, [""]],
  [/./, ["title", "title", "jcr:data", "jcr:uuid", "jcr:primaryType", "plan", "__proto__"]],
];
const CONTENTS = [
  '<a xmlns:b="urn:b" b:c="1"><d>e</d></a>',
  '{"name":"a","properties":{"b":[1,2.5]},"children":[]}',
];
const LONGS = [
  "0",
  "1",
  "7",
  "-1",
  "253402300800",
  "9007199254740993",
  "9223372036854775807",
  "-9223372036854775808",
];

const mostly = (usual, rare) => fc.oneof({ arbitrary: usual, weight: 6 }, { arbitrary: rare, weight: 1 });

function textFor(name) {
  const [, samples] = SAMPLES.find(([pattern]) => pattern.test(name));
  return mostly(fc.constantFrom(...samples), mangled(samples));
}

function scalarFor({ name, type }) {
  if (type === "TYPE_STRING") return textFor(name);
  if (type === "TYPE_BYTES") return fc.oneof(mangled(CONTENTS), fc.uint8Array()).map((it) => Buffer.from(it));
  if (type === "TYPE_BOOL") return fc.boolean();
  if (type === "TYPE_DOUBLE") return fc.double();
  if (type.endsWith("64")) return fc.constantFrom(...LONGS);
  return mostly(fc.nat(4), fc.constantFrom(-1, 99, 2 ** 31 - 1));
}

function fieldFor(field, owner, depth) {
  const isRepeated = field.label === "LABEL_REPEATED";
  if (field.type !== "TYPE_MESSAGE")
    return isRepeated ? fc.array(scalarFor(field), { maxLength: 2 }) : scalarFor(field);

  const entry = owner.nestedType.find(({ name }) => name === field.typeName);
  if (entry) return fc.dictionary(textFor("name"), fieldFor(entry.field[1], owner, depth), { maxKeys: 2 });

  const { type } = DEFINITIONS[`graftway.v1.${field.typeName}`] ?? DEFINITIONS[field.typeName];
  const message = messagesOf(type, depth + 1);
  return isRepeated ? fc.array(message, { maxLength: 2 }) : message;
}

const known = new Map();

/** Any message of a descriptor. It may set several fields of a oneof, as the wire allows. */
export function messagesOf(type, depth = 0) {
  if (depth > MAX_DEPTH) return fc.constant({});

  const id = `${type.name} ${depth}`;
  if (!known.has(id)) {
    // With every field set, few requests would get past their first check.
    const entries = type.field.map((field, i) =>
      fc.oneof(
        {
          arbitrary: fieldFor(field, type, depth).map((value) => [[field.name, value]]),
          weight: i === 0 ? 8 : 1,
        },
        { arbitrary: fc.constant([]), weight: 2 },
      ),
    );
    known.set(
      id,
      fc.tuple(...entries).map((list) => Object.fromEntries(list.flat())),
    );
  }
  return known.get(id);
}
