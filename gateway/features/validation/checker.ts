import { createContext, Script } from "node:vm";
import { LRUCache } from "lru-cache";
import type { Binary } from "../../../model/binary.js";
import { GraftwayError } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import type { Clock } from "../../base/clock.js";
import { collectBytes } from "../../base/payload.js";
import type { Binding } from "./binding.js";
import type { JsonCheck } from "./json-schema.js";
import { SchemaThread } from "./schema-thread.js";
import type { Subject } from "./subject.js";

export const MAX_FILE_BYTES = 64 * 2 ** 20;

/** A check runs on the serving thread only within these limits: characters of schema and document, and milliseconds. */
const QUICK_SCHEMA = 32 * 1024;
const QUICK_DOCUMENT = 64 * 1024;
const QUICK_TIME = 20;

/** Where a subject comes from. */
interface SubjectOrigin {
  /** The path by which a message names it. */
  readonly shown: Path;
  /** Streams a binary that is a bare handle. */
  readonly read: (handle: Binary) => AsyncIterable<Uint8Array>;
  readonly signal: AbortSignal;
}

/** Checks documents and files against schemas. A failed check throws. */
export class SchemaChecker {
  readonly #thread: SchemaThread;
  readonly #compiled = new LRUCache<string, JsonCheck>({ max: 200 });
  #limited: TimeLimited | undefined;

  constructor(clock: Clock) {
    this.#thread = new SchemaThread(clock);
  }

  /** Checks at once if that is quick, and says whether it did. */
  tryNow(subject: Subject, shown: Path): boolean {
    const check = this.#compiled.get(subject.binding.schemaId);
    if (!check || !("json" in subject) || subject.json.length > QUICK_DOCUMENT) return false;

    const result = (this.#limited ??= new TimeLimited()).run(() => check(JSON.parse(subject.json)));
    // One that was stopped halfway may have left its matchers in any state.
    if (!result) this.#compiled.delete(subject.binding.schemaId);
    else if (result.fault !== undefined) throw unmet(subject, shown, result.fault);
    return result !== undefined;
  }

  /** It may take long, so never call it inside a transaction. */
  async check(subject: Subject, { shown, read, signal }: SubjectOrigin): Promise<void> {
    const { schemaId, row } = subject.binding;
    if ("json" in subject) await this.#compileIfSmall(subject.binding);
    if (this.tryNow(subject, shown)) return;

    const content =
      "json" in subject
        ? { json: subject.json }
        : { name: subject.name, bytes: subject.binary.data ?? (await collect(read(subject.binary), shown)) };
    const fault = await this.#thread.run({ schemaId, schema: row.schema, content }, signal);
    if (fault !== undefined) throw unmet(subject, shown, fault);
  }

  /** Throws if the schema itself cannot be used. */
  async checkSchema({ schemaId, row: { schema } }: Binding, signal: AbortSignal): Promise<void> {
    const content = schema.kind === "json" ? { json: "{}" } : { name: "a.xml", bytes: Buffer.from("<a/>") };
    await this.#thread.run({ schemaId, schema, content }, signal);
  }

  close(): Promise<void> {
    return this.#thread.close();
  }

  async #compileIfSmall({ schemaId, row: { schema } }: Binding): Promise<void> {
    const length = schema.includes.reduce((total, { text }) => total + text.length, schema.text.length);
    if (length > QUICK_SCHEMA || this.#compiled.has(schemaId)) return;

    const { compileJsonSchema } = await import("./json-schema.js");
    if (!this.#compiled.has(schemaId)) this.#compiled.set(schemaId, compileJsonSchema(schema));
  }
}

/** A whole file in memory, as a validator needs it. */
export async function collect(bytes: AsyncIterable<Uint8Array>, shown: Path): Promise<Buffer> {
  const whole = await collectBytes(bytes, MAX_FILE_BYTES);
  if (whole) return whole;

  const limit = `${MAX_FILE_BYTES / 2 ** 20} MiB`;
  throw new GraftwayError("exhausted", `${shown} is bound to a schema, so it may have ${limit}. Split it.`);
}

function unmet(subject: Subject, shown: Path, fault: string): GraftwayError {
  const kind = subject.binding.row.schema.kind === "json" ? "JSON Schema" : "XSD";
  const isEmpty = "json" in subject && subject.json === "{}";
  const advice = isEmpty ? " If it only groups other nodes, give it the type nt:folder." : "";
  return new GraftwayError("invalid", `${shown} does not meet its ${kind}: ${fault}.${advice}`, {
    reason: "SCHEMA_VIOLATION",
    metadata: { path: shown.toString().slice(0, 500) },
  });
}

/** Small data can take long too: `uniqueItems` is quadratic, and nested alternatives are exponential. */
class TimeLimited {
  readonly #script = new Script("work()");
  readonly #context = createContext({});

  /** Undefined if the check was stopped, or ran out of stack. */
  run(check: () => string | undefined): { fault: string | undefined } | undefined {
    let result: { fault: string | undefined } | undefined;
    this.#context.work = () => (result = { fault: check() });
    try {
      this.#script.runInContext(this.#context, { timeout: QUICK_TIME });
      return result;
    } catch {
      return undefined;
    }
  }
}
