// Writes the configuration's JSON Schema, from the build. With --check it only tells whether the file is current.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { configSchema } from "../dist/gateway/app/config/schema.js";
import { BUILT_IN as SEQUENCERS } from "../dist/gateway/features/sequencers/formats/index.js";
import { BUILT_IN as CONNECTORS } from "../dist/gateway/sources/connections/registry.js";
import { root, runPackage } from "./run.js";

const FILE = "schema/graftway.schema.json";
const VARIABLE = { type: "string", pattern: String.raw`\$\{.+\}` };

/** Draft 7 is the newest that every editor reads. */
function convert(schema) {
  const converted = z.toJSONSchema(schema, { target: "draft-7", io: "input", override: dropNoise });
  delete converted.$schema;
  return asWritten(converted);
}

function dropNoise({ jsonSchema }) {
  if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
  // zod has formats that no editor knows, and gives each as a pattern too.
  if (jsonSchema.pattern) delete jsonSchema.format;
}

/** A file may hold more than zod sees: a variable in place of any scalar, and an empty key for a collection. */
function asWritten(schema) {
  const { properties, additionalProperties, items, anyOf } = schema;
  for (const name of Object.keys(properties ?? {})) properties[name] = asWritten(properties[name]);
  if (typeof additionalProperties === "object") schema.additionalProperties = asWritten(additionalProperties);
  if (items) schema.items = asWritten(items);

  const { type } = schema;
  if (type === "object" || type === "array")
    return schema.required ? schema : { ...schema, type: [type, "null"] };

  const takesAnyText =
    [type ?? "string"].flat().includes("string") && !(anyOf ?? schema.pattern ?? schema.enum);
  if (takesAnyText) return schema;

  const { description, default: fallback, ...rules } = schema;
  return { description, default: fallback, anyOf: [rules, { $ref: "#/definitions/variable" }] };
}

/** Has an entry's `options` follow the built-in plugin that its `key` names. Other plugins may take anything. */
function addBuiltIns(entry, key, definitions) {
  entry.properties[key].examples = [...definitions.keys()];
  entry.allOf = [...definitions].map(([name, definition]) => {
    // The gateway refuses an unknown option even if the plugin's schema would drop it.
    const options = { ...convert(definition.options ?? z.object({})), additionalProperties: false };
    return {
      if: { properties: { [key]: { const: name } }, required: [key] },
      then: { properties: { options }, ...(options.required && { required: ["options"] }) },
    };
  });
}

async function loadAll(registry) {
  const definitions = new Map();
  for (const [name, load] of registry) {
    const loaded = await load();
    definitions.set(name, loaded.default ?? loaded);
  }
  return definitions;
}

const schema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  title: "Graftway configuration",
  ...convert(configSchema),
  type: "object",
  definitions: { variable: VARIABLE },
};
addBuiltIns(schema.properties.sources.additionalProperties, "connector", await loadAll(CONNECTORS));
addBuiltIns(schema.properties.sequencers.items, "sequencer", await loadAll(SEQUENCERS));
const text = JSON.stringify(schema);

if (!process.argv.includes("--check")) {
  writeFileSync(join(root, FILE), text);
  runPackage("prettier", "bin/prettier.cjs", ["--write", FILE]);
} else if (!isDeepStrictEqual(JSON.parse(readFileSync(join(root, FILE), "utf8")), JSON.parse(text))) {
  console.error(`${FILE} is not current. Run "npm run schema".`);
  process.exitCode = 1;
}
