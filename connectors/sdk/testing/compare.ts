import { inspect } from "node:util";
import { quote } from "../../../model/error.js";
import { propertyOf, sameValue, typed, type Value } from "../../../model/value.js";
import type { CheckedDocument } from "../checked-connector.js";
import { ensure } from "./rule.js";

/** `what` names the two, as in "list and get of /a". */
export function ensureSameDocument(
  a: CheckedDocument | undefined,
  b: CheckedDocument | undefined,
  what: string,
): void {
  const difference = differenceOf(a, b);
  ensure(difference === undefined, `${what} differ in ${difference ?? ""}.`);
}

function differenceOf(a: CheckedDocument | undefined, b: CheckedDocument | undefined): string | undefined {
  if (!a || !b) return a === b ? undefined : "whether it exists";

  if (a.type !== b.type) return `the type: ${a.type} and ${b.type}`;
  if (a.mixins.toSorted().join() !== b.mixins.toSorted().join()) return "the mixins";
  if (a.id !== b.id) return "the id";

  // A document that may never be cached is free to change from one call to the next.
  if (a.ttl === 0) return undefined;
  if (a.version !== b.version) return "the version";

  const names = Object.keys({ ...a.properties, ...b.properties });
  const name = names.find(
    (name) => !sameValue(propertyOf(a.properties, name), propertyOf(b.properties, name)),
  );
  return name === undefined ? undefined : `the property ${quote(name)}`;
}

export function ensureSameNames(found: readonly string[], wanted: readonly string[], what: string): void {
  const length = Math.max(found.length, wanted.length);
  const show = (name: string | undefined): string => (name === undefined ? "missing" : quote(name));

  for (let i = 0; i < length; i++) {
    ensure(
      found[i] === wanted[i],
      `${what}, child ${i + 1} is ${show(found[i])}; it should be ${show(wanted[i])}.`,
    );
  }
}

/** For values that the kit wrote itself. Those of the source may be secret, and are never shown. */
export function showValue(value: Value | undefined): string {
  if (value === undefined) return "nothing";

  const shown = typed(value);
  return `the ${shown.type} ${inspect(shown.value, { breakLength: Infinity, maxStringLength: 60 })}`;
}
