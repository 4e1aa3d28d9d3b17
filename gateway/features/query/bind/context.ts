import { GraftwayError } from "../../../../model/error.js";
import type { Namespaces } from "../../../../model/name.js";
import type { Query } from "../../../../model/query/model.js";
import { printName } from "../../../../model/query/print.js";
import { type Properties, propertyOf, type Value } from "../../../../model/value.js";

/** What turning a query into a plan needs from outside it. */
export interface BindContext {
  readonly variables: Properties;
  readonly namespaces: Namespaces;
  /** A type and all its subtypes; undefined if that is every type. */
  readonly subtypesOf: (type: string) => readonly string[] | undefined;
  /** Runs a query of one column. With `firstOnly`, it stops after one row. */
  readonly runSubquery: (query: Query, outer: readonly string[], firstOnly: boolean) => Promise<Value[]>;
  readonly warnings: Set<string>;
}

export function variableValue({ variables }: BindContext, name: string): Value {
  const value = propertyOf(variables, name);
  if (value !== undefined) return value;
  throw new GraftwayError("invalid", `The variable $${printName(name)} has no value. Bind one to it.`);
}
