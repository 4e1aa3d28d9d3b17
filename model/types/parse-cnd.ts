import { GraftwayError, messageOf, quote } from "../error.js";
import { BUILT_IN_NAMESPACES, checkName, contractNames } from "../name.js";
import { Attributes } from "./cnd-attributes.js";
import { CHILD_FLAGS, PROPERTY_FLAGS, TYPE_FLAGS } from "./cnd-keywords.js";
import { Tokens, type Token } from "./cnd-tokens.js";
import {
  bareChild,
  bareNodeType,
  bareProperty,
  PROPERTY_TYPES,
  QUERY_OPERATORS,
  RESIDUAL,
  VERSION_ACTIONS,
} from "./definition.js";
import type {
  ChildDefinition,
  CndDocument,
  ItemDefinition,
  NodeTypeDefinition,
  PropertyDefinition,
  PropertyType,
  QueryOperator,
} from "./definition.js";

export const MAX_CND_LENGTH = 2_000_000;

/**
 * Reads node types in the Compact Node Definition notation of JCR 2.0 and ModeShape. It checks the syntax
 * alone: whether the prefixes and types that it names exist depends on where they are registered.
 */
export function parseCnd(text: string, fileName = "CND"): CndDocument {
  if (text.length > MAX_CND_LENGTH) {
    throw new GraftwayError(
      "exhausted",
      `${fileName} is longer than ${MAX_CND_LENGTH} characters. Split it.`,
    );
  }
  return new CndParser(new Tokens({ text, fileName })).document();
}

class CndParser {
  private readonly declared = new Map<string, string>();
  private readonly types = new Map<string, NodeTypeDefinition>();
  /** The items of the current type that carry the `primary` keyword of JCR 1.0. */
  private primaryItems: { name: string; token: Token }[] = [];

  constructor(private readonly tokens: Tokens) {}

  document(): CndDocument {
    const { tokens } = this;
    while (tokens.peek().kind !== "end") {
      if (tokens.take("<")) this.namespace();
      else if (tokens.take("[")) this.nodeType();
      else if (tokens.peek().kind === "extension") tokens.next();
      else throw tokens.expected("a node type such as [my:type], or a namespace such as <my='uri'>");
    }

    const namespaces = [...this.declared].map(([prefix, uri]) => ({ prefix, uri }));
    return { namespaces, types: [...this.types.values()] };
  }

  private namespace(): void {
    const { tokens } = this;
    const start = tokens.peek();
    const prefix = tokens.at("=") ? "" : tokens.text("a namespace's prefix");
    tokens.expect("=", "after the prefix");
    const uri = tokens.text("a namespace's URI in quotes");
    tokens.expect(">", "after the URI");

    const earlier = this.declared.get(prefix) ?? uri;
    if (earlier !== uri)
      throw tokens.error(start, `the prefix ${quote(prefix)} already stands for ${quote(earlier)}.`);
    this.declared.set(prefix, uri);
  }

  private nodeType(): void {
    const { tokens } = this;
    const start = tokens.peek();
    const name = this.name("a node type's name");
    if (this.types.has(name))
      throw tokens.error(start, `the type ${quote(name)} is defined twice. Keep one.`);
    tokens.expect("]", "after the type's name");

    const attributes = new Attributes(tokens, bareNodeType(name));
    this.readAll(
      "a keyword such as mixin",
      [...TYPE_FLAGS.map(({ spellings }) => spellings[0]), "primaryitem"],
      [
        () => attributes.valued("supertypes", [">"], () => this.list(() => this.name("a supertype's name"))),
        () =>
          attributes.valued("primaryItem", ["primaryitem", "!"], () => this.name("the primary item's name")),
        () => attributes.flag(TYPE_FLAGS),
        () => attributes.extension(),
      ],
    );

    const properties: PropertyDefinition[] = [];
    const children: ChildDefinition[] = [];
    this.primaryItems = [];
    while (tokens.at("-", "+")) {
      if (tokens.next().text === "-") properties.push(this.property());
      else children.push(this.child());
    }
    this.types.set(name, this.withPrimaryItem({ ...attributes.finish(), properties, children }));
  }

  private withPrimaryItem(declared: NodeTypeDefinition): NodeTypeDefinition {
    let type = declared;
    for (const { name, token } of this.primaryItems) {
      if ((type.primaryItem ?? name) !== name)
        throw this.tokens.error(token, `${type.name} already has a primary item.`);
      type = {
        ...type,
        primaryItem: name,
        variants: type.variants.filter((field) => field !== "primaryItem"),
      };
    }
    return type;
  }

  private property(): PropertyDefinition {
    const name = this.itemName("a property's name or *");
    const attributes = new Attributes(this.tokens, bareProperty(name));
    const keywords = [...PROPERTY_FLAGS.map(({ spellings }) => spellings[0]), ...VERSION_ACTIONS, "queryops"];

    this.readAll("a property's keyword such as mandatory", keywords, [
      () => attributes.valued("type", ["("], () => this.propertyType(), ")"),
      () => attributes.valued("defaults", ["="], () => this.list(() => this.value("a default value"))),
      () =>
        attributes.valued("constraints", ["<"], () => this.list(() => this.value("a constraint in quotes"))),
      () => attributes.valued("queryOperators", ["queryops", "qop"], () => this.queryOperators()),
      () => attributes.flag(PROPERTY_FLAGS),
      () => this.itemAttribute(name, attributes),
    ]);
    return attributes.finish();
  }

  private child(): ChildDefinition {
    const name = this.itemName("a child's name or *");
    const attributes = new Attributes(this.tokens, bareChild(name));
    const keywords = [...CHILD_FLAGS.map(({ spellings }) => spellings[0]), ...VERSION_ACTIONS];

    this.readAll("a child's keyword such as sns", keywords, [
      () => attributes.valued("requiredTypes", ["("], () => this.list(() => this.name("a type's name")), ")"),
      () => attributes.valued("defaultType", ["="], () => this.name("the default type's name")),
      () => attributes.flag(CHILD_FLAGS),
      () => this.itemAttribute(name, attributes),
    ]);
    return attributes.finish();
  }

  /** What properties and children have in common. */
  private itemAttribute<Item extends ItemDefinition>(name: string, attributes: Attributes<Item>): boolean {
    const { tokens } = this;
    if (tokens.at("primary", "primaryitem", "pri", "!")) {
      this.primaryItems.push({ name, token: tokens.next() });
      return true;
    }

    const needsQuestionMark = (): never => {
      throw tokens.expected('"?" after OPV');
    };
    return (
      VERSION_ACTIONS.some((action) => attributes.keyword("onParentVersion", [action], action)) ||
      attributes.valued("onParentVersion", ["opv"], needsQuestionMark) ||
      attributes.extension()
    );
  }

  /** Reads attributes up to the next definition. Each reader says whether the next tokens were its own. */
  private readAll(what: string, keywords: readonly string[], readers: readonly (() => boolean)[]): void {
    while (!this.atNextDefinition()) {
      if (!readers.some((read) => read()))
        throw this.tokens.expected(`${what}, or "-", "+" or "[" to start a definition`, keywords);
    }
  }

  private atNextDefinition(): boolean {
    const { tokens } = this;
    if (!tokens.at("<")) return tokens.peek().kind === "end" || tokens.at("-", "+", "[");

    // Constraints start with "<" too, but only a namespace goes on with `prefix = uri >`.
    const isSymbol = (distance: number, symbol: string): boolean =>
      tokens.peek(distance).kind === "symbol" && tokens.peek(distance).text === symbol;
    return isSymbol(1, "=") || (isSymbol(2, "=") && (tokens.peek(1).kind === "word" || isSymbol(4, ">")));
  }

  private propertyType(): PropertyType {
    if (this.tokens.take("*")) return "undefined";

    const type = PROPERTY_TYPES.find((candidate) => this.tokens.take(candidate.toLowerCase()));
    if (type) return type;
    throw this.tokens.expected(`a property type (${PROPERTY_TYPES.join(", ")})`, PROPERTY_TYPES);
  }

  private queryOperators(): QueryOperator[] {
    const start = this.tokens.peek();
    const listed = this.tokens.text("query operators in quotes, such as '=, <>'").split(",");
    const written = listed.map((operator) => operator.trim().toUpperCase()).filter(Boolean);

    const unknown = written.find((operator) => !QUERY_OPERATORS.some((known) => known === operator));
    if (unknown === undefined) return QUERY_OPERATORS.filter((operator) => written.includes(operator));
    throw this.tokens.error(start, `expected one of ${QUERY_OPERATORS.join(" ")}, not ${quote(unknown)}.`);
  }

  private value(what: string): string {
    const { tokens } = this;
    const isNegative =
      tokens.at("-") && tokens.peek(1).start === tokens.peek().end && /^[\d.]/.test(tokens.peek(1).text);
    return (isNegative ? tokens.next().text : "") + tokens.text(what);
  }

  private itemName(what: string): string {
    return this.tokens.take(RESIDUAL) ? RESIDUAL : this.name(what);
  }

  private name(what: string): string {
    const token = this.tokens.peek();
    const written = this.tokens.text(what);
    const name = written.startsWith("{")
      ? contractNames(contractNames(written, this.declared), BUILT_IN_NAMESPACES)
      : written;
    try {
      return checkName(name);
    } catch (error) {
      throw this.tokens.error(token, messageOf(error));
    }
  }

  private list(read: () => string): string[] {
    const items = [read()];
    while (this.tokens.take(",")) items.push(read());
    return items;
  }
}
