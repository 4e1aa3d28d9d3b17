import type { Path } from "../path.js";
import type { Scalar } from "../scalar.js";
import type { Properties } from "../value.js";
import * as make from "./factory.js";
import type { Condition, NodeFunction, Relation, Selector } from "./model.js";
import { type Element, expressionOf, Operand, type UntypedOperand } from "./operand.js";

type Text = string | Operand<string | null> | UntypedOperand;
type Place = string | Path | Operand<string> | { readonly alias: string };
type FieldName<Shape> = keyof Shape & string;
type Field<Shape, T> = string extends keyof Shape ? UntypedOperand : Operand<T | null>;

/** A selector in the builder. `Shape` describes its nodes' properties. */
export class NodeSet<Shape = Properties> {
  readonly selector: Selector;

  constructor(
    typeOrPath: string,
    readonly alias: string,
  ) {
    this.selector = make.selector(typeOrPath, alias);
  }

  /** A property, or a field inside it. It is null where a node lacks it. */
  field<A extends FieldName<Shape>>(name: A): Field<Shape, Exclude<Shape[A], undefined>>;
  field<A extends FieldName<Shape>, B extends FieldName<Element<Shape[A]>>>(
    name: A,
    inner: B,
  ): Field<Shape, Inside<Shape[A], Element<Shape[A]>[B]>>;
  field(name: FieldName<Shape>, ...inner: string[]): UntypedOperand;
  field(...names: string[]): Operand<unknown> {
    return new Operand(make.property(this.alias, ...names));
  }

  name(): Operand<string> {
    return this.ofNode("name");
  }

  localName(): Operand<string> {
    return this.ofNode("localName");
  }

  path(): Operand<string> {
    return this.ofNode("path");
  }

  id(): Operand<string> {
    return this.ofNode("id");
  }

  depth(): Operand<number> {
    return this.ofNode("depth");
  }

  childCount(): Operand<number> {
    return this.ofNode("childCount");
  }

  score(): Operand<number | Scalar> {
    return this.ofNode("score");
  }

  /** The references in one property, or in all. */
  references(name?: FieldName<Shape>): Operand<readonly (Scalar | string)[] | null> {
    return new Operand(make.references(this.alias, ...(name === undefined ? [] : [name])));
  }

  /** Full-text search in one property, or in the name and every property. */
  contains(search: Text, name?: FieldName<Shape>): Condition {
    if (name === undefined) return make.nodeContains(this.alias, expressionOf(search));
    return make.contains(make.property(this.alias, name), expressionOf(search));
  }

  isSameNode(place: Place, relativePath?: string): Condition {
    return this.relate("sameNode", place, relativePath);
  }

  isChildOf(place: Place): Condition {
    return this.relate("childNode", place);
  }

  isDescendantOf(place: Place): Condition {
    return this.relate("descendantNode", place);
  }

  private ofNode<T>(name: NodeFunction): Operand<T> {
    return new Operand(make.nodeFunction(name, this.alias));
  }

  private relate(relation: Relation, place: Place, relativePath?: string): Condition {
    const isSelector = typeof place === "object" && "alias" in place;
    const target = isSelector ? make.property(place.alias) : expressionOf(place);
    return make.related(relation, this.alias, target, relativePath);
  }
}

/** A field of the objects in a list is a list. */
type Inside<Outer, T> = NonNullable<Outer> extends readonly unknown[] ? readonly T[] : Exclude<T, undefined>;

/** The nodes of a type or, for a path, its children. */
export function nodes<Shape = Properties>(typeOrPath: string, alias: string): NodeSet<Shape> {
  return new NodeSet(typeOrPath, alias);
}
