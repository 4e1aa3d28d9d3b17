import { createRequire } from "node:module";
import type { Node, Parser } from "web-tree-sitter";
import { defineSequencer } from "../../../../../connectors/sdk/sequencer.js";
import { GraftwayError } from "../../../../../model/error.js";
import { encodingOptions } from "../encoding.js";
import { invalid, loadOptional } from "../faults.js";
import { sourceNode } from "./declarations.js";

let parser: Parser | undefined;

export default defineSequencer({
  name: "java",
  options: encodingOptions,
  async sequence(file, { encoding }) {
    parser ??= await loadOptional("web-tree-sitter tree-sitter-java", loadParser);
    const text = (await file.text(encoding)).replace(/\r\n?/g, "\n");
    const tree = parser.parse(text);
    if (!tree) throw new GraftwayError("internal", "The Java parser gave no result.");

    try {
      if (tree.rootNode.hasError) throw syntaxError(firstFault(tree.rootNode), text, file.name);
      return sourceNode(tree.rootNode);
    } finally {
      tree.delete();
    }
  },
});

async function loadParser(): Promise<Parser> {
  const { Language, Parser } = await import("web-tree-sitter");
  const grammar = createRequire(import.meta.url).resolve("tree-sitter-java/tree-sitter-java.wasm");
  await Parser.init();
  return new Parser().setLanguage(await Language.load(grammar));
}

function firstFault(node: Node): Node {
  const faulty = node.children.find((child) => child.hasError || child.isMissing);
  return faulty ? firstFault(faulty) : node;
}

function syntaxError(fault: Node, text: string, fileName: string): GraftwayError {
  const { row, column } = fault.startPosition;
  const cause =
    fault.endIndex >= text.trimEnd().length
      ? "this never ends: the file may be cut short"
      : "this is not valid Java";
  return invalid(`${fileName}:${row + 1}:${column + 1}: ${cause}.`);
}
