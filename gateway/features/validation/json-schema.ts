import { Ajv, type AnySchema, type ErrorObject, MissingRefError, type Options } from "ajv";
import { Ajv2019 } from "ajv/dist/2019.js";
import { Ajv2020 } from "ajv/dist/2020.js";
import formats from "ajv-formats";
import { GraftwayError, messageOf, quote } from "../../../model/error.js";
import { compilePattern } from "../../base/regex.js";
import type { Schema } from "./binding.js";

/** Says what is wrong with plain JSON data, if anything. */
export type JsonCheck = (data: unknown) => string | undefined;

const MAX_SHOWN = 200;

function linearRegExp(source: string): { test: (text: string) => boolean; toString: () => string } {
  const pattern = compilePattern(source);
  // Ajv tells patterns apart by their text.
  return { test: (text) => pattern.test(text), toString: () => source };
}

const OPTIONS: Options = {
  strict: false,
  logger: false,
  verbose: true,
  ownProperties: true,
  // 0.07 is a multiple of 0.01, whatever binary fractions say.
  multipleOfPrecision: 9,
  code: { regExp: Object.assign(linearRegExp, { code: "linearRegExp" }) },
};

/** The texts are plain JSON. */
export function compileJsonSchema({ text, includes }: Schema): JsonCheck {
  try {
    const schema = schemaOf(text);
    const ajv = ajvFor(schema);
    formats.default(ajv);
    for (const include of includes) ajv.addSchema(schemaOf(include.text), include.name);

    const validate = ajv.compile(schema);
    return (data) => (validate(data) === true ? undefined : describe(validate.errors ?? []));
  } catch (error) {
    const why =
      error instanceof MissingRefError
        ? `It refers to ${quote(error.missingRef)}. Nothing is fetched: send that file along as an include.`
        : messageOf(error).slice(0, 1000);
    throw new GraftwayError("invalid", `The JSON Schema is not valid. ${why}`);
  }
}

function schemaOf(text: string): AnySchema {
  const schema: unknown = JSON.parse(text);
  if (typeof schema === "boolean") return schema;
  if (typeof schema !== "object" || schema === null || Array.isArray(schema))
    throw new Error("It must be an object.");
  if ("$async" in schema) throw new Error("$async is not supported.");
  return schema;
}

function ajvFor(schema: AnySchema): Ajv | Ajv2019 | Ajv2020 {
  const named: unknown = typeof schema === "object" ? schema.$schema : undefined;
  const dialect = typeof named === "string" ? named : "2020-12";
  if (dialect.includes("2020-12")) return new Ajv2020(OPTIONS);
  if (dialect.includes("2019-09")) return new Ajv2019(OPTIONS);
  if (dialect.includes("draft-07")) return new Ajv(OPTIONS);
  throw new Error(`Its $schema is ${quote(dialect)}. Use draft 2020-12, 2019-09 or 07.`);
}

/** The last error is the outermost: that no alternative fits, rather than why the first does not. */
function describe(errors: readonly ErrorObject<string, Record<string, unknown>>[]): string {
  const error = errors.at(-1);
  if (!error) return "it is not valid";

  const { instancePath, message = "is not valid", schemaPath, params, data } = error;
  const detail = params.additionalProperty ?? params.unevaluatedProperty ?? params.allowedValues;
  const isScalar = typeof data !== "object" || data === null;
  return [
    instancePath === "" ? "it" : instancePath.slice(0, MAX_SHOWN),
    ` ${message}`,
    detail === undefined ? "" : ` (${shortJson(detail)})`,
    isScalar ? `, but is ${shortJson(data)}` : "",
    ` (rule ${schemaPath})`,
  ].join("");
}

function shortJson(value: unknown): string {
  const json = JSON.stringify(value);
  return json.length > MAX_SHOWN ? `${json.slice(0, MAX_SHOWN)}…` : json;
}
