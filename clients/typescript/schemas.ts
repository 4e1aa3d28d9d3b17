import { GraftwayError } from "../../model/error.js";
import type { Path } from "../../model/path.js";
import * as wire from "../../proto/gen/graftway/v1/schema_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";

/** A JSON Schema as an object or as JSON or YAML text, or the text of an XSD. */
export type SchemaInput = string | object;

export interface BindOptions extends CallOptions {
  /** Check only the files whose names match, such as `*.yaml`. */
  readonly files?: string;
  /** How many levels below the path are covered. Default: all. */
  readonly depth?: number;
  /** The files that the schema refers to, by the names that it uses. */
  readonly includes?: Readonly<Record<string, SchemaInput>>;
  /** Bind without checking what is there already. */
  readonly skipExisting?: boolean;
  /** What errors call the schema. */
  readonly fileName?: string;
}

export interface SchemaBinding {
  readonly path: string;
  readonly kind: "json" | "xsd";
  readonly files?: string;
  readonly depth?: number;
  /** Only from `at`. */
  readonly schema?: string;
}

const service = wire.SchemaServiceService;

/** The JSON Schemas and XSDs that subtrees must meet. */
export class Schemas {
  constructor(private readonly connection: Connection) {}

  async bind(path: string | Path, schema: SchemaInput, options: BindOptions = {}): Promise<SchemaBinding> {
    const { files = "", depth, includes = {}, skipExisting = false, fileName = "" } = options;
    const request = {
      ...{ path: String(path), schema: textOf(schema), fileName, files, depth, skipExisting },
      includes: new Map(Object.entries(includes).map(([name, include]) => [name, textOf(include)])),
      workspace: this.connection.workspace,
    };
    const { binding } = await this.connection.call(service.bindSchema, request, options);
    if (!binding) throw new GraftwayError("internal", "The gateway's reply has no binding.");
    return bindingOf(binding);
  }

  /** Removes the bindings at a path, or only the one with the pattern `files`. */
  async unbind(path: string | Path, options: CallOptions & { readonly files?: string } = {}): Promise<void> {
    const request = { path: String(path), files: options.files ?? "", workspace: this.connection.workspace };
    await this.connection.call(service.unbindSchema, request, options);
  }

  /** Every binding, without its schema. */
  list(options?: CallOptions): Promise<SchemaBinding[]> {
    return this.at("", options);
  }

  /** The bindings at one path, with their schemas. */
  async at(path: string | Path, options?: CallOptions): Promise<SchemaBinding[]> {
    const request = { path: String(path), workspace: this.connection.workspace };
    return (await this.connection.callWithRetry(service.listSchemas, request, options)).bindings.map(
      bindingOf,
    );
  }
}

function textOf(schema: SchemaInput): string {
  return typeof schema === "string" ? schema : JSON.stringify(schema);
}

function bindingOf({ path, kind, files, depth, schema }: wire.SchemaBinding): SchemaBinding {
  return {
    path,
    kind: kind === wire.SchemaKind.XSD ? "xsd" : "json",
    files: files || undefined,
    depth,
    schema: schema || undefined,
  };
}
