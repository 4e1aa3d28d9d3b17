import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { quote } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { Scalar } from "../../../model/scalar.js";
import { propertyOf } from "../../../model/value.js";
import type { Integrity } from "../references/integrity.js";
import { isReferenceType } from "./constraint.js";
import type { EffectiveType, Typed } from "./effective-type.js";
import { valuesOf } from "./properties.js";
import type { TypeSet } from "./type-set.js";
import { someOf, violation } from "./violation.js";

/** A reference whose target must have one of some types. */
interface ConstrainedReference {
  readonly name: string;
  readonly key: string;
  readonly wanted: readonly string[];
}

export function* constrainedReferences(
  type: EffectiveType,
  { properties }: CheckedDocument,
  names = Object.keys(properties),
): Iterable<ConstrainedReference> {
  for (const name of names) {
    const values = valuesOf(propertyOf(properties, name) ?? null);
    for (const value of values.filter((it) => it instanceof Scalar)) {
      const definitions = type
        .propertiesNamed(name)
        .filter((it) => [value.type, "undefined"].includes(it.type));
      if (!definitions.every((it) => isReferenceType(it.type) && it.constraints.length > 0)) continue;

      const wanted = definitions.flatMap(({ constraints }) => constraints);
      if (wanted.length > 0) yield { name, key: value.text, wanted };
    }
  }
}

/** Refuses new types for a node of the own tree, if a reference to it needs one that it has lost. */
export async function checkReferrers(
  types: TypeSet,
  integrity: Integrity,
  target: { readonly key: string; readonly node: Typed; readonly shown: Path },
): Promise<void> {
  const targetType = types.effective(target.node);
  for (const isWeak of [false, true]) {
    for await (const { path, document } of integrity.referrersOf(target.key, isWeak)) {
      const unmet = [...constrainedReferences(types.effective(document), document)].find(
        ({ key, wanted }) => key === target.key && !wanted.some((it) => targetType.isA(it)),
      );
      if (!unmet) continue;

      const where = integrity.visible(path);
      const who = where ? `${quote(unmet.name)} of ${where}` : "another node";
      const text = `must keep the type ${someOf(unmet.wanted, " or ")}: ${who} refers to it, and requires that. Change the reference first, or in the same commit.`;
      throw violation(target.shown, "constraint", where ? unmet.name : "", text);
    }
  }
}
