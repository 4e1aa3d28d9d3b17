import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { nearest } from "../../../model/text/nearest.js";
import { propertyOf } from "../../../model/value.js";
import type { SourceNode } from "../../base/paging.js";
import type { SessionReader } from "../../tree/commit/session.js";
import { checkChild } from "./children.js";
import type { Typed } from "./effective-type.js";
import { INTRINSIC } from "./fill.js";
import { checkProperty } from "./properties.js";
import { constrainedReferences } from "./targets.js";
import type { TypeSet } from "./type-set.js";
import { someOf, violation } from "./violation.js";

/** Checks nodes of one source against their types. `shown` is the path by which a message names the node. */
export class TypeChecker {
  constructor(
    readonly types: TypeSet,
    private readonly session: SessionReader,
  ) {}

  /** Refuses a type name that looks like a typo. Other unknown names are free labels. */
  names(names: readonly string[], shown: Path): void {
    const name = names.find((it) => this.types.isLikelyTypo(it));
    if (name === undefined) return;

    const near = nearest(name, this.types.definitions.keys());
    const advice = near ? `Did you mean ${near}?` : "Register it first.";
    throw violation(shown, "type", name, `cannot be a ${quote(name)}: there is no such type. ${advice}`);
  }

  roles({ type, mixins }: Typed, shown: Path): void {
    for (const [i, name] of [type, ...mixins].entries()) {
      const definition = this.types.definitions.get(name);
      const refuse = (why: string): Error => violation(shown, "type", name, `cannot be a ${name}: ${why}.`);

      if (definition?.abstract) throw refuse("it is abstract. Use one of its subtypes");
      if (definition?.mixin && i === 0) throw refuse("it is a mixin. Add it to a primary type");
      if (definition?.mixin === false && i > 0) throw refuse("it is a primary type, not a mixin");
    }
  }

  /** Checks the properties in `names`, and that no mandatory property is missing. */
  properties(document: CheckedDocument, shown: Path, names = Object.keys(document.properties)): void {
    const type = this.types.effective(document);
    for (const name of names) {
      const value = propertyOf(document.properties, name);
      if (value !== undefined && !INTRINSIC.has(name)) checkProperty(type, shown, name, value);
    }

    for (const { name, mandatory, declaredBy } of type.properties) {
      if (!mandatory || INTRINSIC.has(name) || (propertyOf(document.properties, name) ?? null) !== null)
        continue;
      throw violation(
        shown,
        "mandatory",
        name,
        `must have the property ${quote(name)}: ${declaredBy} requires it.`,
      );
    }
  }

  async mandatoryChildren({ path, document }: SourceNode, shown: Path): Promise<void> {
    for (const { name, mandatory, declaredBy } of this.types.effective(document).children) {
      if (!mandatory || (await this.session.get(path.child(name)))) continue;
      throw violation(
        shown,
        "mandatory",
        name,
        `must have the child ${quote(name)}: ${declaredBy} requires it.`,
      );
    }
  }

  /** Checks that the node's types allow each of its children. */
  async children({ path, document }: SourceNode, shown: Path): Promise<void> {
    const type = this.types.effective(document);
    if (type.takesAnyChild) return;

    for await (const child of this.session.children(path))
      checkChild(type, this.types.effective(child.document), child.path.rebase(path, shown));
  }

  placement(parent: Typed, child: Typed, shown: Path): void {
    checkChild(this.types.effective(parent), this.types.effective(child), shown);
  }

  /** Checks that references lead to the types which their constraints name. The reference rule checks that targets exist. */
  async targets(
    document: CheckedDocument,
    shown: Path,
    find: (key: string) => Promise<CheckedDocument | undefined>,
    names = Object.keys(document.properties),
  ): Promise<void> {
    const type = this.types.effective(document);
    for (const { name, key, wanted } of constrainedReferences(type, document, names)) {
      const target = await find(key);
      if (!target || wanted.some((it) => this.types.effective(target).isA(it))) continue;

      const text = `cannot refer to ${quote(key)} in ${quote(name)}: ${type.label} requires a target of the type ${someOf(wanted, " or ")}.`;
      throw violation(shown, "constraint", name, text);
    }
  }
}
