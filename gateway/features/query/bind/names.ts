import { GraftwayError, quote } from "../../../../model/error.js";
import { contractNames, type Namespaces } from "../../../../model/name.js";
import { nodeFunction, property } from "../../../../model/query/factory.js";
import type { Expression, NodeFunction } from "../../../../model/query/model.js";
import { printExpression, printName } from "../../../../model/query/print.js";

export const PSEUDO_COLUMNS = new Map<string, NodeFunction>([
  ["jcr:path", "path"],
  ["jcr:name", "name"],
  ["jcr:score", "score"],
  ["jcr:uuid", "id"],
  ["mode:id", "id"],
  ["mode:depth", "depth"],
  ["mode:localName", "localName"],
  ["mode:childCount", "childCount"],
]);

/** The selectors of one SELECT, and what the names in it mean. */
export class NameResolver {
  constructor(
    readonly selectors: readonly string[],
    /** Those of the queries around a subquery. */
    readonly outer: readonly string[],
    private readonly namespaces: Namespaces,
    /** What each selector selects from. */
    private readonly types: readonly string[] = [],
  ) {
    const repeated = selectors.find((name, i) => selectors.indexOf(name) !== i);
    if (repeated !== undefined) {
      throw new GraftwayError("invalid", `Two selectors are called ${quote(repeated)}. Name each with AS.`);
    }
  }

  /** The selector that a name stands for. As in ModeShape, a prefixed type does if only one selector has it. */
  find(name: string): string | undefined {
    if (this.selectors.includes(name)) return name;

    const [only, other] = this.selectors.filter((_, i) => this.types[i] === name);
    return name.includes(":") && other === undefined && !this.outer.includes(name) ? only : undefined;
  }

  /** Checks a selector's name, or fills in the only one. `user` is what the message calls the term. */
  selector(name: string | undefined, user: string): string {
    const only = this.selectors.length === 1 ? this.selectors[0] : undefined;
    const found = name === undefined ? only : this.find(name);
    if (found !== undefined) return found;

    const known = this.selectors.map(printName).join(", ");
    if (name === undefined) {
      throw new GraftwayError("invalid", `In a join, ${user} must name its selector: one of ${known}.`);
    }
    const fault = this.outer.includes(name)
      ? "A subquery cannot use a selector of the query around it; write a join."
      : `The selectors are ${known}.`;
    throw new GraftwayError("invalid", `${user} names the unknown selector ${quote(name)}. ${fault}`);
  }

  /** The names with their selector in front. */
  qualify(names: readonly string[]): string[] {
    const [first = "", ...rest] = names;
    const hasSelector = rest.length > 0 && (this.find(first) !== undefined || this.outer.includes(first));
    const selector = this.selector(hasSelector ? first : undefined, printExpression(property(...names)));
    return [selector, ...(hasSelector ? rest : names).map((name) => contractNames(name, this.namespaces))];
  }

  /** A property with its selector in front, or the function that a pseudo-column stands for. */
  resolve(names: readonly string[]): Expression {
    const qualified = this.qualify(names);
    const [selector, name = ""] = qualified;
    const pseudo = qualified.length === 2 ? PSEUDO_COLUMNS.get(name) : undefined;
    return pseudo ? nodeFunction(pseudo, selector) : property(...qualified);
  }
}
