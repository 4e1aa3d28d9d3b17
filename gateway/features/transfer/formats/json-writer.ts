import { BUILT_IN_NAMESPACES, type Namespaces } from "../../../../model/name.js";
import { type FileNode, newLine, type Piece, type ViewWriter } from "./format.js";
import { jsonString, printJsonValue } from "./json-values.js";

/** A line for each field and each property, so that two exports can be compared line by line. */
export class JsonWriter implements ViewWriter {
  /** For each open node, whether its list of children has begun. */
  readonly #open: boolean[] = [];

  constructor(private readonly namespaces: Namespaces) {}

  *open({ depth, name, type = "", mixins, id, properties }: FileNode): Iterable<Piece> {
    const level = 2 * depth;
    if (depth > 0) {
      yield this.#open[depth - 1] ? "," : `,${newLine(level - 1)}"children": [`;
      yield newLine(level);
      this.#open[depth - 1] = true;
    }
    this.#open.push(false);

    const fields = [
      ...(depth === 0 ? this.#namespacesField() : []),
      `"name": ${jsonString(name)}`,
      `"primaryType": ${jsonString(type)}`,
      ...(mixins.length > 0 ? [`"mixinTypes": [${mixins.map(jsonString).join(", ")}]`] : []),
      ...(id === undefined ? [] : [`"id": ${jsonString(id)}`]),
      '"properties": {',
    ];
    yield `{${fields.map((field) => newLine(level + 1) + field).join(",")}`;

    const entries = Object.entries(properties);
    for (const [i, [key, value]] of entries.entries()) {
      yield `${i > 0 ? "," : ""}${newLine(level + 2)}${jsonString(key)}: `;
      yield* printJsonValue(value);
    }
    yield entries.length > 0 ? `${newLine(level + 1)}}` : "}";
  }

  close(): string {
    const hasChildren = this.#open.pop();
    const level = 2 * this.#open.length;
    return `${hasChildren ? `${newLine(level + 1)}]` : ""}${newLine(level)}}`;
  }

  #namespacesField(): string[] {
    const registered = [...this.namespaces].filter(([prefix]) => !BUILT_IN_NAMESPACES.has(prefix));
    return registered.length > 0 ? [`"namespaces": ${JSON.stringify(Object.fromEntries(registered))}`] : [];
  }
}
