import { Binary } from "../../../model/binary.js";
import { GraftwayError, hasKind, quote } from "../../../model/error.js";
import { DATA } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { type Properties, propertyOf } from "../../../model/value.js";
import type { CheckedWrite } from "../checked-connector.js";
import type { CreateWrite, PatchWrite, WriteOperation } from "../write.js";
import { ensureSameDocument, showValue } from "./compare.js";
import { accepts, ensure, needs } from "./rule.js";
import type { Source } from "./source.js";

/** What a source takes as a plain node. */
export interface Shape {
  /** Where the node's text goes: a string property, or `jcr:data` for a file. */
  readonly property: string;
  /** Names are this and a number. It is empty for a table whose keys are integers. */
  readonly prefix: string;
}

const MAX_NAMESAKES = 10;

/** The place where one rule writes. It remembers what it made there, and removes nothing else. */
export class Scratch {
  readonly #madeNames = new Set<string>();
  #count = 0;

  constructor(
    private readonly source: Source,
    readonly path: Path,
    readonly shape: Shape,
  ) {}

  get holdsOnlyFiles(): boolean {
    return this.shape.property === DATA;
  }

  /** A path that has not been used yet. */
  fresh(parent = this.path): Path {
    return parent.child(`${this.shape.prefix}${++this.#count}`);
  }

  /** The properties of a plain node that says `text`. */
  content(text: string): Properties {
    return { [this.shape.property]: this.holdsOnlyFiles ? new Binary({ data: Buffer.from(text) }) : text };
  }

  creating(path: Path, text: string): CreateWrite {
    return creation(path, this.content(text));
  }

  patching(path: Path, text: string, version?: string): PatchWrite {
    return { op: "patch", path, set: this.content(text), unset: [], version };
  }

  /** Makes a plain node. */
  async add(text: string, path = this.fresh()): Promise<Path> {
    await this.write(this.creating(path, text));
    return path;
  }

  /** Makes a node that has a child, and returns both. */
  async addParent(text: string, within = this.path): Promise<{ parent: Path; child: Path }> {
    const parent = this.fresh(within);
    const child = this.fresh(parent);
    const nests = (await accepts(this.write(creation(parent, {})))) && (await accepts(this.add(text, child)));
    needs(nests, `The nodes below ${this.path} take no children.`);
    return { parent, child };
  }

  async textOf(path: Path): Promise<string> {
    if (this.holdsOnlyFiles) return (await this.source.bytes(path, DATA)).toString();

    const value = propertyOf((await this.source.existing(path)).properties, this.shape.property);
    return typeof value === "string" ? value : showValue(value);
  }

  async ensureText(path: Path, text: string, when: string): Promise<void> {
    const found = await this.textOf(path);
    ensure(found === text, `${when}, ${path} holds ${quote(found)}; it should hold ${quote(text)}.`);
  }

  /** Whether the source says that a node here can store a property. */
  async holds(path: Path, property: string): Promise<boolean> {
    const { holds } = this.source.connector;
    if (!holds) return true;
    return (await this.source.call(`holds(${path})`, () => holds(path, [property]))).includes(property);
  }

  /** Applies one operation. A source may refuse it, but must then leave the node as it was. */
  async write(operation: WriteOperation): Promise<CheckedWrite> {
    const { op, path } = operation;
    const before = await this.source.get(path);
    try {
      const [result] = await this.writeAll([operation]);
      ensure(result, `write gave no result for the ${op} of ${path}.`);
      return result;
    } catch (error) {
      if (hasKind(error, "refused")) {
        ensureSameDocument(before, await this.source.get(path), `${path} before and after a refused ${op}`);
      }
      throw error;
    }
  }

  async writeAll(operations: readonly WriteOperation[], signal?: AbortSignal): Promise<CheckedWrite[]> {
    const { write } = this.source.connector;
    needs(write, "The connector has no write.");
    for (const operation of operations)
      this.#remember(operation.op === "move" ? operation.to : operation.path);

    const what = `the ${operations.map(({ op, path }) => `${op} of ${path}`).join(", ")}`;
    const results = await this.source.call(what, (limited) => write(operations, signal ?? limited));
    for (const { path } of results) this.#remember(path);
    return results;
  }

  async clean(): Promise<void> {
    for (const name of [...this.#madeNames]) {
      const path = this.path.child(name);
      for (let tries = 0; await this.#exists(path); tries++) {
        ensure(tries < MAX_NAMESAKES, `${path} is still there after it was removed.`);
        await this.writeAll([{ op: "remove", path }]);
      }
    }
  }

  async #exists(path: Path): Promise<boolean> {
    try {
      return (await this.source.get(path)) !== undefined;
    } catch (error) {
      // A name that the source would not take may be one that it will not look up either.
      if (error instanceof GraftwayError && ["invalid", "refused"].includes(error.kind)) return false;
      throw error;
    }
  }

  #remember(path: Path): void {
    const top = path.segments[this.path.depth];
    if (top && this.path.isAncestorOf(path)) this.#madeNames.add(top.name);
  }
}

export function creation(path: Path, properties: Properties): CreateWrite {
  return { op: "create", path, mixins: [], properties };
}

/** Bytes that differ from place to place, so that a wrong offset shows. */
export function sampleBytes(size: number, seed = 1): Buffer {
  return Buffer.from(Uint8Array.from({ length: size }, (_, i) => seed + i + 7 * (i >> 8) + 13 * (i >> 16)));
}
