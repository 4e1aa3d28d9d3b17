import { randomUUID } from "node:crypto";
import { forEachPaced } from "../../../model/async/pacing.js";
import type { Properties } from "../../../model/value.js";
import { keyOfId, redirectReferences, referencedKeys } from "../../base/references.js";
import type { Step } from "./plan.js";

/**
 * Points the references among copied nodes at the copies, which lie in the own tree.
 * `originals` has the steps in order, each with the key of the node that it copies.
 */
export async function relink(originals: ReadonlyMap<Step, string>): Promise<Step[]> {
  const referenced = new Set<string>();
  await forEachPaced(originals.keys(), (step) => {
    for (const key of referencedKeys(propertiesOf(step))) referenced.add(key);
  });

  const ids = new Map<string, string>();
  const newKeys = new Map<string, string>();
  await forEachPaced(originals.values(), (key) => {
    if (!referenced.has(key)) return;
    const id = randomUUID();
    ids.set(key, id);
    newKeys.set(key, keyOfId(id));
  });
  if (ids.size === 0) return [...originals.keys()];

  const steps = new Map<Step, Step>();
  await forEachPaced(originals, ([step, key]) => {
    const properties = redirectReferences(propertiesOf(step), newKeys);
    const operation = { ...step.operation, properties, id: ids.get(key) };
    steps.set(step, { operation, cause: step.cause, below: step.below && steps.get(step.below) });
    // A node that shows twice in the subtree is copied twice, and the first copy gets the references.
    ids.delete(key);
  });
  return [...steps.values()];
}

function propertiesOf({ operation }: Step): Properties {
  return (operation.op === "create" && operation.properties) || {};
}
