import { z } from "zod";
import { defineSequencer, type Output, type OutputChild } from "../../../../connectors/sdk/sequencer.js";
import { needsNode } from "../../../../model/data-nodes.js";
import { messageOf } from "../../../../model/error.js";
import { parseJson } from "../../../../model/text/json.js";
import { isList, isObject, type Value } from "../../../../model/value.js";
import { encodingOptions } from "./encoding.js";
import { invalid } from "./faults.js";

const options = z.strictObject({
  ...encodingOptions.shape,
  depth: z.int().nonnegative().optional().describe("Levels of nodes. Deeper objects stay properties."),
});

export const json = defineSequencer({
  name: "json",
  options,
  async sequence(file, { encoding, depth = Infinity }) {
    const text = await file.text(encoding);
    const isLines = /\.(jsonl|ndjson)$/i.test(file.name);
    if (isLines) return { type: "data:list", children: numbered(parseLines(text, file.name), depth - 1) };
    return toNode(parseJson(text, file.name), depth);
  },
});

export const yaml = defineSequencer({
  name: "yaml",
  options,
  async sequence(file, { encoding, depth = Infinity }) {
    const { parseYamlDocuments } = await import("../../../../model/text/yaml.js");
    const documents = parseYamlDocuments(await file.text(encoding), file.name);
    return toNode(documents.length > 1 ? documents : (documents[0] ?? {}), depth);
  },
});

function* parseLines(text: string, fileName: string): Iterable<Value> {
  for (const [i, line] of text.split(/\r\n?|\n/).entries()) {
    if (line.trim() === "") continue;
    try {
      yield parseJson(line, fileName);
    } catch (error) {
      throw invalid(`${fileName}:${i + 1}${messageOf(error).slice(`${fileName}:1`.length)}`);
    }
  }
}

/** `levels` is how many levels of children may still be made. */
function toNode(value: Value, levels: number): Output {
  if (isList(value) && levels > 0) return { type: "data:list", children: numbered(value, levels - 1) };
  if (!isObject(value)) return { type: "data:value", properties: { value } };

  const entries = Object.entries(value);
  const isChild = ([, item]: [string, Value]): boolean => levels > 0 && needsNode(item);
  return {
    type: "data:object",
    properties: Object.fromEntries(entries.filter((entry) => !isChild(entry))),
    children: named(entries.filter(isChild), levels - 1),
  };
}

function* named(entries: Iterable<[string, Value]>, levels: number): Iterable<OutputChild> {
  for (const [name, value] of entries) yield { name, ...toNode(value, levels) };
}

function* numbered(items: Iterable<Value>, levels: number): Iterable<OutputChild> {
  let number = 0;
  for (const item of items) yield { name: String(++number), ...toNode(item, levels) };
}
