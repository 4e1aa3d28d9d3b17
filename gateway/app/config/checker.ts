import { z } from "zod";
import { messageOf } from "../../../model/error.js";
import { isPlainObject } from "../../../model/value-input.js";
import type { ConfigFault, KeyPath } from "./faults.js";
import { faultsOf } from "./issues.js";
import type { Substituted } from "./variables.js";

const SECRET_KEY = /pass|secret|token|key$|credential/i;
const NO_OPTIONS = z.strictObject({});

const startsWith = (path: KeyPath, start: KeyPath): boolean => start.every((step, i) => path[i] === step);

/** Checks the parts of one configuration against schemas, and gathers all their faults with no secret in them. */
export class ConfigChecker {
  readonly faults: ConfigFault[];

  constructor(private readonly file: Substituted) {
    this.faults = [...file.faults];
  }

  /** Checks a plugin's options. An unknown key is a fault even if the schema would drop it. */
  async options(schema: z.ZodType | undefined, input: unknown, at: KeyPath): Promise<unknown> {
    const dropsKeys = schema instanceof z.ZodObject && schema.def.catchall === undefined;
    const strict = dropsKeys ? z.core.clone(schema, { ...schema.def, catchall: z.never() }) : schema;
    try {
      return await this.parse(strict ?? NO_OPTIONS, input ?? {}, at);
    } catch (error) {
      this.add(at, `the plugin failed while checking them: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** Undefined if there are faults. `at` is where the input stands in the configuration. */
  async parse<Output>(schema: z.ZodType<Output>, input: unknown, at: KeyPath): Promise<Output | undefined> {
    const knownKeys = new Map<readonly string[], string[]>();
    const error: z.core.$ZodErrorMap = (issue) => {
      if (issue.code === "unrecognized_keys" && issue.inst instanceof z.ZodObject) {
        knownKeys.set(issue.keys, Object.keys(issue.inst.shape));
      }
      return undefined;
    };

    const result = await schema.safeParseAsync(input, { error, reportInput: true });
    if (result.success) return result.data;

    const { issues } = result.error;
    const retyped = this.retype(input, issues, at, []);
    if (retyped !== input) return this.parse(schema, retyped, at);

    for (const { path, message } of issues.flatMap((issue) => faultsOf(issue, knownKeys))) {
      this.add([...at, ...path], message);
    }
    return undefined;
  }

  add(path: KeyPath, message: string): void {
    // An unset variable is reported already, so its value gets no second fault.
    const isExplained = this.file.faults.some((fault) => startsWith(path, fault.path));
    if (!isExplained) this.faults.push({ path, message: this.hideSecrets(path, message) });
  }

  /** Where the schema wants it, a variable's text becomes a number or a boolean, and an empty key a collection. */
  private retype(input: unknown, issues: readonly z.core.$ZodIssue[], at: KeyPath, within: KeyPath): unknown {
    let result = input;
    for (const issue of issues) {
      const path = [...within, ...issue.path];
      if (issue.code === "invalid_union") result = this.retype(result, issue.errors.flat(), at, path);

      const hasVariable = this.file.substitutions.some((value) => startsWith([...at, ...path], value.path));
      const value = wantedValue(issue, hasVariable);
      if (value !== undefined) result = replaceAt(result, path, issue.input, value);
    }
    return result;
  }

  /** A schema's own message may quote its input. */
  private hideSecrets(path: KeyPath, message: string): string {
    const variables = this.file.substitutions
      .filter((value) => startsWith(value.path, path))
      .flatMap((value) => [...value.variables].map(([name, text]) => ({ text, shown: `\${${name}}` })));
    const written = secretsIn(this.file.input, path, []).map((text) => ({ text, shown: "***" }));

    let safe = message;
    for (const { text, shown } of [...variables, ...written].sort((a, b) => b.text.length - a.text.length)) {
      if (text !== "") safe = safe.replaceAll(JSON.stringify(text), () => `"${shown}"`);
      // Very short text would match inside the message's own words.
      if (text.length >= 4) safe = safe.replaceAll(text, () => shown);
    }
    return safe;
  }
}

function wantedValue(issue: z.core.$ZodIssue, hasVariable: boolean): unknown {
  const { input } = issue;
  const wanted: string[] = issue.code === "invalid_value" ? issue.values.map((value) => typeof value) : [];
  if (issue.code === "invalid_type") wanted.push(issue.expected);

  if (input === null && wanted.includes("array")) return [];
  if (input === null && (wanted.includes("object") || wanted.includes("record"))) return {};
  if (typeof input !== "string" || !hasVariable) return undefined;

  const text = input.trim().toLowerCase();
  if (wanted.includes("boolean") && (text === "true" || text === "false")) return text === "true";
  if (wanted.includes("number") && /^-?\d{1,15}(\.\d+)?$/.test(text)) return Number(text);
  return undefined;
}

/** A copy with one value replaced, or the same input if that value is not there. */
function replaceAt(input: unknown, [step, ...rest]: KeyPath, from: unknown, to: unknown): unknown {
  if (step === undefined) return input === from ? to : input;

  const child = childOf(input, step);
  const replaced = replaceAt(child, rest, from, to);
  if (Object.is(replaced, child)) return input;
  if (Array.isArray(input)) return input.with(Number(step), replaced);
  return isPlainObject(input) ? { ...input, [step]: replaced } : input;
}

function childOf(input: unknown, step: PropertyKey): unknown {
  return typeof input === "object" && input !== null ? Reflect.get(input, step) : undefined;
}

/** The texts at or below a path whose keys suggest a secret. */
function secretsIn(input: unknown, wanted: KeyPath, path: KeyPath): string[] {
  const step = wanted[path.length];
  if (step !== undefined) return secretsIn(childOf(input, step), wanted, [...path, step]);

  if (typeof input === "string")
    return SECRET_KEY.test(String(path.findLast((key) => typeof key === "string"))) ? [input] : [];
  if (Array.isArray(input)) return input.flatMap((item, index) => secretsIn(item, wanted, [...path, index]));
  // What an embedding program passes may refer to itself.
  if (!isPlainObject(input) || path.length > wanted.length + 4) return [];
  return Object.entries(input).flatMap(([key, item]) => secretsIn(item, wanted, [...path, key]));
}
