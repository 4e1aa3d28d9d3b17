import { createHash } from "node:crypto";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { CreateWrite, WriteOperation } from "../../../connectors/sdk/write.js";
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
import type { Binding, Bindings } from "./binding.js";
import { collect, type SchemaChecker } from "./checker.js";
import { Coverage } from "./coverage.js";
import { boundSubjects, type IsA, type Subject, subjectsOf, wantsBytes } from "./subject.js";

/** Of the files of one commit to another source, which wait in memory for their verdicts. */
const MAX_HELD_BYTES = 256 * 2 ** 20;

export interface ValidationParts {
  readonly bindings: Bindings;
  readonly checker: SchemaChecker;
  readonly binaries: Binaries;
  readonly isA: IsA;
}

/** What the rule knows of one attempt at a commit. */
interface Attempt {
  heldBytes: number;
  moves: number;
  known?: { readonly all: readonly Binding[]; readonly coverage: Coverage };
}

/** Refuses a commit that leaves a document or a file at odds with a schema that it is bound to. */
export class ValidationRule implements CommitRule {
  /** A commit may be tried several times. These keep it from checking anything twice, or reading a stream twice. */
  readonly #passed = new WeakMap<Call, Set<string>>();
  readonly #received = new WeakMap<Binary, Binary>();
  readonly #attempts = new WeakMap<SessionReader, Attempt>();

  constructor(private readonly parts: ValidationParts) {}

  prepare(intent: Intent, context: CommitContext): Awaitable<WriteOperation> {
    const { write, cause } = intent;
    if (write.op === "move") this.#attemptOf(context).moves++;
    if (write.op === "create" && cause === "parent" && write.type === undefined)
      return this.#prepareParent(write, context);

    const data = propertyOf(propertiesOf(write), DATA);
    return data instanceof Binary && data.open && !data.data
      ? this.#prepareUpload(intent, data, context)
      : write;
  }

  async check(effects: readonly Effect[], context: CommitContext): Promise<void> {
    const { session } = context;
    const coverage = await this.#coverageOf(context);
    const [first] = effects;
    if (coverage.bindings.length === 0 || !first) return;

    // Several writes to one node leave one document, which is checked once.
    const checked = new Set<CheckedDocument>();
    for (const effect of effects) {
      const { write, to } = effect;
      const node =
        write.op === "reorder" && write.path.equals(to.sourcePath) ? undefined : await effect.final();
      if (!node) continue;
      if (write.op === "patch" && !Object.hasOwn(write.set, DATA) && checked.has(node.document)) continue;
      if (write.op === "patch") checked.add(node.document);

      const document =
        write.op === "create" && to.mount.source.name !== LOCAL ? withBytes(node.document) : node.document;
      const hasNewBytes = write.op !== "patch" || Object.hasOwn(write.set, DATA);
      for (const path of await aliasesOf(session, node.path)) {
        const subjects = subjectsOf(
          await this.#unmetBy(effect, path, context),
          { path, document },
          this.parts.isA,
        );
        for (const subject of subjects.filter((it) => "json" in it || hasNewBytes))
          await this.#checkSubject(subject, placeThrough(to, node.path), context);
      }
    }

    for (const binding of coverage.shiftedInto(effects)) {
      for await (const subject of boundSubjects(binding, session, this.parts.isA))
        await this.#checkSubject(subject, placeThrough(first.place, subject.path), context);
    }
  }

  async ignores(along: Along, effect: Effect, context: CommitContext): Promise<boolean> {
    // `check` finds the shifts that matter by itself, in the state that the whole commit leaves.
    if (along === "shifted-sibling" || (await this.#coverageOf(context)).bindings.length === 0) return true;
    if (along === "new-descendant") return false;

    const node = await effect.final();
    for (const path of node ? await aliasesOf(context.session, node.path) : []) {
      const unmet = await this.#unmetBy(effect, path, context);
      if (unmet.some((binding) => binding.reachesBelow(path) || wantsBytes(binding, path))) return false;
    }
    return true;
  }

  async definitions(context: CommitContext): Promise<string[]> {
    const { bindings } = await this.#coverageOf(context);
    return bindings.map(({ key, schemaId, row }) => JSON.stringify([key, schemaId, row.depth]));
  }

  /** An empty document would seldom meet the schema. */
  async #prepareParent(write: CreateWrite, context: CommitContext): Promise<CreateWrite> {
    const coverage = await this.#coverageOf(context);
    const isBound = await coverage.some(write.path, (it, path) => it.takesDocumentAt(path));
    return isBound ? { ...write, type: FOLDER } : write;
  }

  async #prepareUpload(
    { write, place }: Intent,
    stream: Binary,
    context: CommitContext,
  ): Promise<WriteOperation> {
    if (!(await (await this.#coverageOf(context)).some(write.path, wantsBytes))) return write;

    const data = await this.#receive(stream, place.path, context);
    return withProperties(write, { ...propertiesOf(write), [DATA]: data });
  }

  /** After several moves, a node may have entered a bound subtree only in this commit, so no binding counts as met. */
  async #unmetBy({ write }: Effect, path: Path, context: CommitContext): Promise<readonly Binding[]> {
    const coverage = await this.#coverageOf(context);
    const isOnlyMove = (write.op === "move" || write.op === "reorder") && this.#attemptOf(context).moves <= 1;
    return isOnlyMove ? coverage.newAfterMove(write.path, path) : coverage.bindings;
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
    // A mounted source has not been written yet, so the bytes are where they were.
    const sourcePath = handle.open ? undefined : await session.originOf?.(place.sourcePath);
    if (source.name === LOCAL) yield* this.parts.binaries.read(handle);
    else if (sourcePath) yield* streamOf(call, { ...place, sourcePath }, DATA);
    else {
      const message = `${place.path} is bound to a schema, and its bytes cannot be checked on their way. Upload them to that very path.`;
      throw new GraftwayError("refused", message);
    }
  }

  /** A source stores bytes as they arrive, so these wait here until they are known to be good. */
  async #receive(stream: Binary, shown: Path, context: CommitContext): Promise<Binary> {
    const binary = this.#received.get(stream) ?? new Binary({ data: await collect(stream.bytes(), shown) });
    this.#received.set(stream, binary);

    const attempt = this.#attemptOf(context);
    attempt.heldBytes += binary.size ?? 0;
    if (attempt.heldBytes <= MAX_HELD_BYTES) return binary;
    const limit = `${MAX_HELD_BYTES / 2 ** 20} MiB`;
    throw new GraftwayError(
      "exhausted",
      `A commit may carry ${limit} of files that are bound to a schema. Copy in parts.`,
    );
  }

  #attemptOf({ session }: CommitContext): Attempt {
    const attempt = this.#attempts.get(session) ?? { heldBytes: 0, moves: 0 };
    this.#attempts.set(session, attempt);
    return attempt;
  }

  async #coverageOf(context: CommitContext): Promise<Coverage> {
    const attempt = this.#attemptOf(context);
    const all = await this.parts.bindings.at(context.store);
    if (attempt.known?.all !== all) attempt.known = { all, coverage: await Coverage.of(all, context) };
    return attempt.known.coverage;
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
