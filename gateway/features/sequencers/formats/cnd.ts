import { defineSequencer, type OutputChild } from "../../../../connectors/sdk/sequencer.js";
import type { NodeTypeDefinition } from "../../../../model/types/definition.js";
import { parseCnd } from "../../../../model/types/parse-cnd.js";
import { encodingOptions } from "./encoding.js";

/** Shows the node types of a CND file. It registers none of them. */
export default defineSequencer({
  name: "cnd",
  options: encodingOptions,
  async sequence(file, { encoding }) {
    const { namespaces, types } = parseCnd(await file.text(encoding), file.name);
    return {
      type: "cnd:definitions",
      properties: { namespaces: Object.fromEntries(namespaces.map(({ prefix, uri }) => [prefix, uri])) },
      children: types.map(typeNode),
    };
  },
});

function typeNode({ properties, children, ...type }: NodeTypeDefinition): OutputChild {
  const items = [
    ...properties.map((property) => definitionNode("cnd:property", property)),
    ...children.map((child) => definitionNode("cnd:child", child)),
  ];
  return { ...definitionNode("cnd:nodeType", type), children: items };
}

/** Every field of the definition becomes a property. */
function definitionNode(
  type: string,
  definition: Pick<NodeTypeDefinition, "name" | "extensions">,
): OutputChild {
  const extensions = Object.fromEntries(definition.extensions.map(({ name, value }) => [name, value]));
  return { name: definition.name, type, properties: { ...definition, extensions } };
}
