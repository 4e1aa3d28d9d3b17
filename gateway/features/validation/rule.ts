import { createHash } from "node:crypto";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { DATA, FILE, FOLDER } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { propertyOf } from "../../../model/value.js";
import type { Binaries } from "../../storage/binaries/binaries.js";
import type { Call } from "../../base/call.js";
import { placeThrough } from "../../tree/commit/applier.js";
import { propertiesOf, withProperties } from "../../base/payload.js";
import { Postponed } from "../../tree/commit/postponed.js";
import type { CommitContext, CommitRule, Effect, Intent } from "../../tree/commit/rule.js";
import type { SourceNode } from "../../base/paging.js";
import { streamOf } from "../../tree/federation/content.js";
import type { Binding, Bindings } from "./binding.js";
import { type SchemaChecker, collect, type Origin } from "./checker.js";
import { boundNodes, type IsA, type Subject, subjectsOf, wantsBytes } from "./subject.js";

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
  readonly #heldBytes = new WeakMap<CommitContext, number>();

  constructor(private readonly parts: ValidationParts) {}

  async prepare({ write, cause, place }: Intent, context: CommitContext): Promise<WriteOperation> {
    if (write.op === "create" && cause === "parent" && write.type === undefined) {
      // An empty document would seldom meet the schema.
      const bindings = await this.#bindingsOf(context);
      const isBound = bindings.some(
        (it) => it.takesDocuments && it.covers(write.path) && !it.path.equals(write.path),
      );
      return isBound ? { ...write, type: FOLDER } : write;
    }

    const properties = propertiesOf(write);
    const data = propertyOf(properties, DATA);
    if (!(data instanceof Binary) || !data.open || data.data) return write;
    if (!(await this.#bindingsOf(context)).some((binding) => wantsBytes(binding, write.path))) return write;
    return withProperties(write, { ...properties, [DATA]: await this.#receive(data, place.path, context) });
  }

  async check(effects: readonly Effect[], context: CommitContext): Promise<void> {
    if (effects.every(({ write }) => write.op === "remove" || write.op === "reorder")) return;
    const bindings = await this.#bindingsOf(context);
    if (bindings.length === 0) return;

    const { checker } = this.parts;
    const passed = this.#passed.get(context.call) ?? new Set();
    const waiting = new Map<string, () => Promise<void>>();
    const moves = effects.filter(({ write }) => write.op === "move");

    for (const effect of effects) {
      for await (const subject of this.#subjectsOf(effect, bindings, moves.length, context)) {
        const origin = this.#originOf(subject, effect, moves, context);
        if (context.source.name !== LOCAL) await checker.check(subject, origin);
        else if (!passed.has(identityOf(subject)) && !checker.tryNow(subject, origin.shown))
          waiting.set(identityOf(subject), () => checker.check(subject, origin));
      }
    }
    if (waiting.size === 0) return;

    throw new Postponed(async () => {
      for (const check of waiting.values()) await check();
      this.#passed.set(context.call, new Set([...passed, ...waiting.keys()]));
    });
  }

  async *#subjectsOf(
    { write, final }: Effect,
    bindings: readonly Binding[],
    moveCount: number,
    { session, source }: CommitContext,
  ): AsyncIterable<Subject> {
    const current = write.op === "remove" || write.op === "reorder" ? undefined : await final();
    if (!current) return;

    if (write.op !== "move") {
      const node = source.name === LOCAL ? current : withEmptyFile(current);
      const areBytesNew = write.op === "create" || Object.hasOwn(propertiesOf(write), DATA);
      yield* subjectsOf(bindings, node, this.parts.isA).filter((subject) => "json" in subject || areBytesNew);
      return;
    }

    // What moves about inside a bound subtree has been checked, but for a file that gets a new name.
    const isNoNews = ({ row, path }: Binding): boolean =>
      moveCount === 1 && row.depth === undefined && path.isAncestorOf(write.path);
    const relevant = bindings.filter((binding) => !isNoNews(binding) || wantsBytes(binding, current.path));
    for await (const node of boundNodes(relevant, session, current))
      yield* subjectsOf(relevant, node, this.parts.isA);
  }

  #originOf(
    subject: Subject,
    effect: Effect,
    moves: readonly Effect[],
    { call, source }: CommitContext,
  ): Origin {
    const shown = placeThrough(effect.to, subject.path).path;
    const read = (handle: Binary): AsyncIterable<Uint8Array> => {
      if (source.name === LOCAL) return this.parts.binaries.read(handle);
      if (handle.open) {
        const message = `${shown} is bound to a schema, and its bytes cannot be checked on their way. Upload them to that very path.`;
        throw new GraftwayError("refused", message);
      }
      // The source has not been written yet, so the bytes are where they were.
      const sourcePath = moves.reduceRight(undoMove, subject.path);
      return streamOf(call, { ...effect.place, sourcePath }, DATA, { offset: 0 });
    };
    return { shown, read, signal: call.signal };
  }

  /** A source stores bytes as they arrive, so these wait here until they are known to be good. */
  async #receive(stream: Binary, shown: Path, context: CommitContext): Promise<Binary> {
    const binary = this.#received.get(stream) ?? new Binary({ data: await collect(stream.bytes(), shown) });
    this.#received.set(stream, binary);

    const held = (this.#heldBytes.get(context) ?? 0) + (binary.size ?? 0);
    this.#heldBytes.set(context, held);
    if (held <= MAX_HELD_BYTES) return binary;
    const limit = `${MAX_HELD_BYTES / 2 ** 20} MiB`;
    throw new GraftwayError(
      "exhausted",
      `A commit may carry ${limit} of files that are bound to a schema. Copy in parts.`,
    );
  }

  async #bindingsOf({ store, source, call }: CommitContext): Promise<Binding[]> {
    return (await this.parts.bindings.at(store)).filter((binding) =>
      binding.isIn(source.name, call.workspace),
    );
  }
}

/** A source makes an empty file of one that comes without bytes. */
function withEmptyFile({ path, document }: SourceNode): SourceNode {
  if (document.type !== FILE || Object.hasOwn(document.properties, DATA)) return { path, document };

  const properties = { ...document.properties, [DATA]: new Binary({ data: new Uint8Array() }) };
  return { path, document: { ...document, properties } };
}

function undoMove(path: Path, { write, to }: Effect): Path {
  return to.sourcePath.isAtOrAbove(path) ? path.rebase(to.sourcePath, write.path) : path;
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
