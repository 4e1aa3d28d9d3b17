import { createHash } from "node:crypto";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { DATA, FILE, FOLDER } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { propertyOf } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import { propertiesOf, withProperties } from "../../base/payload.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import type { Along, CommitContext, CommitRule, Effect, Intent } from "../../tree/commit/rule.js";
import { aliasesOf, type SessionReader } from "../../tree/commit/session.js";
import { placeThrough } from "../../tree/commit/taken-along.js";
import { streamOf } from "../../tree/federation/content.js";
import type { Place } from "../../tree/federation/mount-table.js";
import { Binding, type Bindings } from "./binding.js";
import { collect, type SchemaChecker } from "./checker.js";
import { fileOf, type IsA, type Subject, subjectsOf, wantsBytes } from "./subject.js";

/** Of the files of one commit to another source, which wait in memory for their verdicts. */
const MAX_HELD_BYTES = 256 * 2 ** 20;

export interface ValidationParts {
  readonly bindings: Bindings;
  readonly checker: SchemaChecker;
  readonly binaries: Binaries;
  readonly isA: IsA;
}

/** Refuses a commit that leaves a document or a file at odds with a schema that it is bound to. */
export class ValidationRule implements CommitRule {
  /** A commit may be tried several times. These keep it from checking anything twice, or reading a stream twice. */
  readonly #passed = new WeakMap<Call, Set<string>>();
  readonly #received = new WeakMap<Binary, Binary>();
  readonly #tallies = new WeakMap<SessionReader, { heldBytes: number; moves: number }>();

  constructor(private readonly parts: ValidationParts) {}

  async prepare({ write, cause, place }: Intent, context: CommitContext): Promise<WriteOperation> {
    if (write.op === "move") this.#tallyOf(context).moves++;

    if (write.op === "create" && cause === "parent" && write.type === undefined) {
      // An empty document would seldom meet the schema.
      const isBound = await this.#isBound(write.path, context, (binding, path) =>
        binding.takesDocumentAt(path),
      );
      return isBound ? { ...write, type: FOLDER } : write;
    }

    const properties = propertiesOf(write);
    const data = propertyOf(properties, DATA);
    if (!(data instanceof Binary) || !data.open || data.data) return write;
    if (!(await this.#isBound(write.path, context, wantsBytes))) return write;
    return withProperties(write, { ...properties, [DATA]: await this.#receive(data, place.path, context) });
  }

  async check(effects: readonly Effect[], context: CommitContext): Promise<void> {
    const bindings = effects.every(({ write }) => write.op === "remove")
      ? []
      : await this.#bindingsOf(context);
    if (bindings.length === 0) return;

    for (const effect of effects) {
      const { write, to } = effect;
      const node =
        write.op === "reorder" && write.path.equals(to.sourcePath) ? undefined : await effect.final();
      if (!node) continue;

      const document =
        write.op === "create" && to.mount.source.name !== LOCAL ? withBytes(node.document) : node.document;
      const hasNewBytes = write.op !== "patch" || Object.hasOwn(write.set, DATA);
      for (const path of await aliasesOf(context.session, node.path)) {
        const relevant = await this.#newlyBinding(bindings, effect, path, context);
        for (const subject of subjectsOf(relevant, { path, document }, this.parts.isA)) {
          if ("json" in subject || hasNewBytes)
            await this.#checkSubject(subject, placeThrough(to, node.path), context);
        }
      }
    }
  }

  async ignores(along: Along, effect: Effect, context: CommitContext): Promise<boolean> {
    const bindings = await this.#bindingsOf(context);
    if (bindings.length === 0 || along === "new-descendant") return bindings.length === 0;

    if (along === "shifted-sibling") {
      // No binding's path has an index, so only the first sibling's place can be bound without the others'.
      const { path } = effect.write;
      const first = path.ancestor(1).child(path.name);
      return !bindings.some((binding) => first.isAtOrAbove(binding.path));
    }

    const node = await effect.final();
    for (const path of node ? await aliasesOf(context.session, node.path) : []) {
      const relevant = await this.#newlyBinding(bindings, effect, path, context);
      if (relevant.some((binding) => binding.reachesBelow(path) || wantsBytes(binding, path))) return false;
    }
    return true;
  }

  async definitions(context: CommitContext): Promise<string[]> {
    return (await this.#bindingsOf(context)).map(({ key, schemaId, row }) =>
      JSON.stringify([key, schemaId, row.depth]),
    );
  }

  /** A node that moves inside a bound subtree has been checked already, unless it is a file with a new name. */
  async #newlyBinding(
    bindings: readonly Binding[],
    { write }: Effect,
    path: Path,
    context: CommitContext,
  ): Promise<readonly Binding[]> {
    // After several moves, the node may have entered the subtree only in this commit.
    if (write.op === "create" || write.op === "patch" || this.#tallyOf(context).moves > 1) return bindings;

    const from = (await context.session.realPath?.(write.path)) ?? write.path;
    const isRenamed = fileOf(from).name !== fileOf(path).name;
    const covered = (it: Binding): boolean => it.row.depth === undefined && it.path.isAncestorOf(from);
    return bindings.filter((binding) => !covered(binding) || (isRenamed && wantsBytes(binding, path)));
  }

  async #checkSubject(subject: Subject, place: Place, context: CommitContext): Promise<void> {
    const { checker } = this.parts;
    const { call, postpone } = context;
    const origin = {
      shown: place.path,
      read: (handle: Binary) => this.#read(handle, place, context),
      signal: call.signal,
    };
    if (!postpone) return checker.check(subject, origin);

    const passed = this.#passed.get(call) ?? new Set();
    this.#passed.set(call, passed);
    const identity = identityOf(subject);
    if (passed.has(identity) || checker.tryNow(subject, place.path)) return;

    postpone(async () => {
      if (!passed.has(identity)) await checker.check(subject, origin);
      passed.add(identity);
    });
  }

  async *#read(
    handle: Binary,
    place: Place,
    { call, source, session }: CommitContext,
  ): AsyncIterable<Uint8Array> {
    if (source.name === LOCAL) return yield* this.parts.binaries.read(handle);

    // The source has not been written yet, so the bytes are where they were.
    const sourcePath = handle.open ? undefined : await session.originOf?.(place.sourcePath);
    if (sourcePath) return yield* streamOf(call, { ...place, sourcePath }, DATA);

    const message = `${place.path} is bound to a schema, and its bytes cannot be checked on their way. Upload them to that very path.`;
    throw new GraftwayError("refused", message);
  }

  /** A source stores bytes as they arrive, so these wait here until they are known to be good. */
  async #receive(stream: Binary, shown: Path, context: CommitContext): Promise<Binary> {
    const binary = this.#received.get(stream) ?? new Binary({ data: await collect(stream.bytes(), shown) });
    this.#received.set(stream, binary);

    const tally = this.#tallyOf(context);
    tally.heldBytes += binary.size ?? 0;
    if (tally.heldBytes <= MAX_HELD_BYTES) return binary;
    const limit = `${MAX_HELD_BYTES / 2 ** 20} MiB`;
    throw new GraftwayError(
      "exhausted",
      `A commit may carry ${limit} of files that are bound to a schema. Copy in parts.`,
    );
  }

  #tallyOf({ session }: CommitContext): { heldBytes: number; moves: number } {
    const tally = this.#tallies.get(session) ?? { heldBytes: 0, moves: 0 };
    this.#tallies.set(session, tally);
    return tally;
  }

  async #isBound(
    path: Path,
    context: CommitContext,
    takes: (binding: Binding, path: Path) => boolean,
  ): Promise<boolean> {
    const bindings = await this.#bindingsOf(context);
    const aliases = bindings.length > 0 ? await aliasesOf(context.session, path) : [];
    return bindings.some((binding) => aliases.some((alias) => takes(binding, alias)));
  }

  /** A schema that was bound through a link holds at the link's target too. */
  async #bindingsOf({ store, source, call, session }: CommitContext): Promise<Binding[]> {
    const bindings: Binding[] = [];
    for (const binding of await this.parts.bindings.at(store)) {
      if (!binding.isIn(source.name, call.workspace)) continue;

      const [, real] = await aliasesOf(session, binding.path);
      bindings.push(binding, ...(real ? [new Binding({ ...binding.row, path: real.toString() })] : []));
    }
    return bindings;
  }
}

/** A source makes an empty file of one that comes without bytes. */
function withBytes(document: CheckedDocument): CheckedDocument {
  if (document.type !== FILE || Object.hasOwn(document.properties, DATA)) return document;
  return {
    ...document,
    properties: { ...document.properties, [DATA]: new Binary({ data: new Uint8Array() }) },
  };
}

/** The same for the same schema and content. */
function identityOf(subject: Subject): string {
  const hash = createHash("sha256").update(subject.binding.schemaId);
  if ("json" in subject) return hash.update(subject.json).digest("hex");

  const { name, binary } = subject;
  return hash
    .update(`${name}/`)
    .update(binary.sha256 ?? binary.data ?? "")
    .digest("hex");
}
