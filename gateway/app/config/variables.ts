import { Scalar } from "../../../model/scalar.js";
import { isList, isObject, mapProperties, type Value } from "../../../model/value.js";
import type { ConfigFault, KeyPath } from "./faults.js";

export type EnvironmentVariables = Readonly<Record<string, string | undefined>>;

/** A value of the file that holds variables. */
interface Substitution {
  readonly path: KeyPath;
  /** What each `${NAME}` in it was replaced with. */
  readonly variables: ReadonlyMap<string, string>;
}

export interface Substituted {
  /** Plain data, as a schema expects it. */
  readonly input: unknown;
  readonly substitutions: readonly Substitution[];
  readonly faults: readonly ConfigFault[];
}

// The escape, then a whole variable, then the start of a malformed one.
const VARIABLE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-((?:(?!\$\{)[^}])*))?\}|\$\{/g;
const MALFORMED = "expected ${NAME} or ${NAME:-default}. For the text ${ itself, write $${.";

/** Replaces variables in the values of a parsed file, so that what they hold is never read as YAML. */
export function substituteVariables(document: Value, env: EnvironmentVariables): Substituted {
  const substitutions: Substitution[] = [];
  const faults: ConfigFault[] = [];

  function substitute(written: string, path: KeyPath): string {
    const variables = new Map<string, string>();
    const text = written.replace(VARIABLE, (whole, name?: string, fallback?: string) => {
      if (whole === "$${") return "${";
      if (name === undefined) {
        faults.push({ path, message: MALFORMED });
        return whole;
      }

      const set = Object.hasOwn(env, name) ? env[name] : undefined;
      const value = set === undefined || set === "" ? (fallback ?? set) : set;
      if (value === undefined) {
        const message = `the environment variable ${name} is not set. Set it, or write \${${name}:-default}.`;
        faults.push({ path, message });
        return whole;
      }
      variables.set(name, value);
      return value;
    });

    if (variables.size > 0) substitutions.push({ path, variables });
    return text;
  }

  function visit(value: Value, path: KeyPath): unknown {
    if (typeof value === "string") return substitute(value, path);
    if (isList(value)) return value.map((item, index) => visit(item, [...path, index]));
    if (isObject(value)) return mapProperties(value, (item, key) => visit(item, [...path, key]));
    // A whole double becomes a number, and a number too long for one stays its digits.
    return value instanceof Scalar ? value.toJSON() : value;
  }

  return { input: visit(document, []), substitutions, faults };
}
