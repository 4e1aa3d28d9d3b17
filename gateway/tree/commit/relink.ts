import { randomUUID } from "node:crypto";
import type { Properties } from "../../../model/value.js";
import { keyOfId, redirectReferences, referencedKeys } from "../../base/references.js";
import type { Step } from "./plan.js";

/**
 * Points the references among copied nodes at the copies, which lie in the own tree.
 * `originals` has the steps in order, each with the key of the node that it copies.
 */
export function relink(originals: ReadonlyMap<Step, string>): Step[] {
  const referenced = new Set([...originals.keys()].flatMap((step) => referencedKeys(propertiesOf(step))));
  const ids = new Map(
    [...originals.values()].filter((key) => referenced.has(key)).map((key) => [key, randomUUID()]),
  );
  if (ids.size === 0) return [...originals.keys()];

  const newKeys = new Map([...ids].map(([key, id]) => [key, keyOfId(id)]));
  const steps = new Map<Step, Step>();
  for (const [step, key] of originals) {
    const operation = {
      ...step.operation,
      properties: redirectReferences(propertiesOf(step), newKeys),
      id: ids.get(key),
    };
    steps.set(step, { ...step, operation, below: step.below && steps.get(step.below) });
    // A node that shows twice in the subtree is copied twice, and the first copy gets the references.
    ids.delete(key);
  }
  return [...steps.values()];
}

function propertiesOf({ operation }: Step): Properties {
  return (operation.op === "create" && operation.properties) || {};
}
