import { GraftwayError, hasKind, messageOf, quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { DATA } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { parseStructuredText } from "../../../model/text/structured.js";
import { type Call, requirePermission } from "../../base/call.js";
import { UNCACHED } from "../../sources/cache/entry.js";
import type { Store } from "../../storage/store/store.js";
import { DryRun, realPathIn } from "../../tree/commit/dry-run.js";
import { placeThrough } from "../../tree/commit/taken-along.js";
import { streamOf } from "../../tree/federation/content.js";
import type { Federation } from "../../tree/federation/federation.js";
import type { Place } from "../../tree/federation/mount-table.js";
import { Binding, type Schema } from "./binding.js";
import { plainJson } from "./plain.js";
import type { ValidationParts } from "./rule.js";
import { boundSubjects } from "./subject.js";

const MAX_BINDINGS = 1000;
const MAX_SCHEMA_LENGTH = 2_000_000;
const MAX_INCLUDES = 200;

interface BindRequest {
  readonly path: Path;
  /** A JSON Schema, written as JSON or YAML, or an XSD. */
  readonly text: string;
  /** For messages. */
  readonly fileName?: string;
  readonly includes: Schema["includes"];
  readonly files?: string;
  readonly depth?: number;
  /** Bind without looking at what is there already. */
  readonly skipExisting?: boolean;
}

export interface BoundSchema {
  /** In the tree. */
  readonly path: Path;
  readonly binding: Binding;
}

interface SchemasParts extends Omit<ValidationParts, "binaries"> {
  readonly federation: Federation;
  readonly store: Store;
}

/** Binds subtrees to schemas. */
export class Schemas {
  constructor(private readonly parts: SchemasParts) {}

  async bind(call: Call, request: BindRequest): Promise<BoundSchema> {
    const { bindings, checker, store } = this.parts;
    const place = await this.#placeOf(call, request.path);
    await this.parts.federation.tree(call).get(place.path, UNCACHED);
    if (place.sourcePath.segments.some(({ index }) => index > 1))
      throw new GraftwayError(
        "invalid",
        `${place.path} cannot be bound: a sibling index may change. Rename it.`,
      );

    const { files, depth } = request;
    if (files?.includes("/"))
      throw new GraftwayError(
        "invalid",
        `${quote(files)} must be a pattern for names, such as *.xml, with no "/".`,
      );

    const source = place.mount.source.name;
    const anchor = {
      source,
      workspace: source === LOCAL ? call.workspace : "",
      path: place.sourcePath.toString(),
      realPath: (await realPathIn(place.mount.source, place.sourcePath, call.signal)).toString(),
    };
    const binding = new Binding({ ...anchor, schema: await schemaOf(request), files, depth });
    await checker.checkSchema(binding, call.signal);
    if (!request.skipExisting) await this.#checkExisting(call, place, binding);

    await store.transact(async (transaction) => {
      const others = (await bindings.at(transaction)).filter(({ key }) => key !== binding.key);
      if (others.length >= MAX_BINDINGS)
        throw new GraftwayError("exhausted", `There may be ${MAX_BINDINGS} bindings.`);
      bindings.put(transaction, binding);
    });
    return { path: place.path, binding };
  }

  /** Removes the bindings at a path, whose node may be gone. With `files`, only the one with that pattern. */
  async unbind(call: Call, path: Path, files: string | undefined): Promise<void> {
    const { bindings, store } = this.parts;
    const place = await this.#placeOf(call, path);
    const isMeant = (binding: Binding): boolean =>
      binding.isIn(place.mount.source.name, call.workspace) &&
      binding.path.equals(place.sourcePath) &&
      (files === undefined || binding.row.files === files);

    await store.transact(async (transaction) => {
      const meant = (await bindings.at(transaction)).filter(isMeant);
      if (meant.length === 0)
        throw new GraftwayError("not-found", `No such schema is bound at ${place.path}.`);
      for (const binding of meant) bindings.delete(transaction, binding);
    });
  }

  /** Each binding once, at the oldest place where the caller may read its subtree. With `at`, only those there. */
  async list({ caller, workspace }: Call, at?: Path): Promise<BoundSchema[]> {
    const { bindings, store, federation } = this.parts;
    const mounts = federation.mountsOf(workspace);
    const all = await store.read((snapshot) => bindings.at(snapshot));

    const bound = all.flatMap((binding) => {
      const { source } = binding.row;
      const places = binding.isIn(source, workspace) ? mounts.placesOf(source, binding.path) : [];
      const place = places.find(
        ({ path }) => (at?.equals(path) ?? true) && caller.sees(workspace, path) === "all",
      );
      return place ? [{ path: place.path, binding }] : [];
    });
    return bound.sort((a, b) => a.path.compare(b.path));
  }

  async #placeOf(call: Call, target: Path): Promise<Place> {
    const tree = this.parts.federation.tree(call);
    const path = await tree.pathOf(target);
    requirePermission(call, "admin", path);
    return tree.mounts.place(path);
  }

  async #checkExisting(call: Call, place: Place, binding: Binding): Promise<void> {
    const { checker, isA } = this.parts;
    for await (const subject of boundSubjects(binding, new DryRun(place.mount.source, call.signal), isA)) {
      const at = placeThrough(place, subject.path);
      const origin = { shown: at.path, read: () => streamOf(call, at, DATA), signal: call.signal };
      await checker.check(subject, origin).catch((error: unknown) => {
        if (!hasKind(error, "invalid")) throw error;
        const message = `${messageOf(error)} Nothing was bound: fix that first, or skip the existing content.`;
        throw new GraftwayError("refused", message, { reason: "SCHEMA_VIOLATION" });
      });
    }
  }
}

async function schemaOf({ text, fileName = "the schema", includes }: BindRequest): Promise<Schema> {
  const length = includes.reduce((total, include) => total + include.text.length, text.length);
  if (length > MAX_SCHEMA_LENGTH || includes.length > MAX_INCLUDES) {
    const limit = `${MAX_SCHEMA_LENGTH} characters in all, and ${MAX_INCLUDES} includes`;
    throw new GraftwayError("exhausted", `A schema may have ${limit}.`);
  }
  if (text.trim() === "") throw new GraftwayError("invalid", `There is nothing in ${fileName}.`);
  if (text.trimStart().startsWith("<")) return { kind: "xsd", text: text.trimStart(), includes };

  const asJson = async (name: string, written: string): Promise<string> =>
    plainJson(await parseStructuredText(written, name, isJson(name, written) ? "json" : "yaml"));
  const included = includes.map(async (file) => ({
    name: file.name,
    text: await asJson(file.name, file.text),
  }));
  const [json, ...rest] = await Promise.all([asJson(fileName, text), ...included]);
  return { kind: "json", text: json, includes: rest };
}

/** A mistake in JSON, such as a comment, should not be explained in terms of YAML. */
function isJson(name: string, text: string): boolean {
  return /\.json$/i.test(name) || /^[{/]/.test(text.trimStart());
}
