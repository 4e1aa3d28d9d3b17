import { randomUUID } from "node:crypto";
import { LOCAL, printKey } from "../../../model/key.js";
import { Scalar } from "../../../model/scalar.js";
import { leavesOf, mapLeaves, mapProperties, type Value } from "../../../model/value.js";
import type { Step } from "./plan.js";

/**
 * Points the references among copied nodes at the copies, which lie in the own tree.
 * `originals` has the steps in order, each with the key of the node that it copies.
 */
export function relink(originals: ReadonlyMap<Step, string>): Step[] {
  const copied = new Set(originals.values());
  const ids = new Map<string, string>();
  for (const { operation } of originals.keys()) {
    for (const leaf of leavesOf(operation.op === "create" ? (operation.properties ?? {}) : {})) {
      if (isReference(leaf) && copied.has(leaf.text)) ids.set(leaf.text, randomUUID());
    }
  }
  if (ids.size === 0) return [...originals.keys()];

  const repoint = (leaf: Value): Value => {
    const id = isReference(leaf) ? ids.get(leaf.text) : undefined;
    return isReference(leaf) && id ? new Scalar(leaf.type, printKey({ source: LOCAL, id })) : leaf;
  };

  // A node that shows twice in the subtree is copied twice, and the first copy gets the references.
  const unused = new Map(ids);
  const steps = new Map<Step, Step>();
  for (const [step, key] of originals) {
    let { operation } = step;
    if (operation.op === "create") {
      const properties = mapProperties(operation.properties ?? {}, (value) => mapLeaves(value, repoint));
      operation = { ...operation, properties, id: unused.get(key) };
    }
    unused.delete(key);
    steps.set(step, { ...step, operation, below: step.below && steps.get(step.below) });
  }
  return [...steps.values()];
}

function isReference(value: Value): value is Scalar {
  return value instanceof Scalar && (value.type === "reference" || value.type === "weakReference");
}
