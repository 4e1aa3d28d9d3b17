import { LOCAL, printKey } from "../../model/key.js";
import { Scalar } from "../../model/scalar.js";
import {
  leavesOf,
  mapLeaves,
  mapProperties,
  type Properties,
  someInstance,
  type Value,
} from "../../model/value.js";

/** The property in which a referenceable node has its id. */
export const UUID = "jcr:uuid";
export const OWN_KEY_PREFIX = `${LOCAL}:`;

/** A strong or a weak one. */
export function isReference(value: Value): value is Scalar {
  return value instanceof Scalar && (value.type === "reference" || value.type === "weakReference");
}

export function holdsReferences(properties: Properties): boolean {
  return someInstance(properties, isReference);
}

/** The keys that properties refer to, however deep in lists and objects. */
export function referencedKeys(properties: Properties): string[] {
  return leavesOf(properties)
    .filter(isReference)
    .map(({ text }) => text);
}

/** Points references at other nodes. `newKeys` has the keys that change. */
export function redirectReferences(properties: Properties, newKeys: ReadonlyMap<string, string>): Properties {
  const redirect = (leaf: Value): Value =>
    isReference(leaf) ? new Scalar(leaf.type, newKeys.get(leaf.text) ?? leaf.text) : leaf;
  return mapProperties(properties, (value) => mapLeaves(value, redirect));
}

/** The key of a node in an own tree. */
export function keyOfId(id: string): string {
  return printKey({ source: LOCAL, id });
}

/** The id in a key of an own tree, exactly as it is spelled there. Undefined for any other text. */
export function idOfKey(key: string): string | undefined {
  return key.startsWith(OWN_KEY_PREFIX) ? key.slice(OWN_KEY_PREFIX.length) : undefined;
}
