import type { GraftwayClient } from "../../../clients/typescript/client.js";
import type { Projection } from "../../../clients/typescript/federation.js";
import type { Operation, Written } from "../../../clients/typescript/operations.js";
import { hasKind } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { printSegment } from "../../../model/segment.js";
import { Binary, Path, type PatchWrite, type WriteOperation, type WriteResult } from "../../sdk/index.js";
import { propertiesOf, uploadsOf } from "../../sdk/serve/batches.js";
import { withNestedBytes, withProperties } from "../nested-bytes.js";
import type { Subtree } from "./subtree.js";

/** An upload up to this size travels inside its commit, and so is written at once with the rest of its node. */
const MAX_INLINE_BYTES = 2 ** 20;
/** For calls that have no signal to end them. */
const TIMEOUT = 60_000;

type Stream = readonly [property: string, bytes: AsyncIterable<Uint8Array>];

/** Turns a connector's writes into another gateway's commits and uploads. */
export class GatewayWriter {
  constructor(
    private readonly client: GraftwayClient,
    private readonly subtree: Subtree,
  ) {}

  /** A gateway cannot be asked without writing, so this is true only where it always is: its own tree and memory. */
  async isAtomic(operations: readonly WriteOperation[]): Promise<boolean> {
    if (operations.some((operation) => uploadsOf(operation).length > 0)) return false;

    try {
      const { federation } = this.client;
      const workspaceMounts = await federation.mounts({ timeout: TIMEOUT });
      const [name, other] = new Set(
        operations.map(({ path }) => sourceAt(this.subtree.outer(path), workspaceMounts)),
      );
      if (other !== undefined || name === LOCAL) return other === undefined;

      const { sources } = await federation.sources({ timeout: TIMEOUT });
      return sources.some((source) => source.name === name && source.connector === "memory");
    } catch (error) {
      if (hasKind(error, "forbidden")) return false;
      throw error;
    }
  }

  async write(batch: readonly WriteOperation[], signal: AbortSignal): Promise<WriteResult[]> {
    const operations = await withNestedBytes(batch);
    const written: Written[] = [];

    if (operations.length > 1 && (await this.isAtomic(operations))) {
      written.push(...(await this.#commit(operations, signal)));
    } else {
      for (const operation of operations) written.push(...(await this.#writeOne(operation, signal)));
    }
    return written.map(({ path }) => ({ path: this.subtree.inner(path) }));
  }

  async #writeOne(operation: WriteOperation, signal: AbortSignal): Promise<Written[]> {
    const properties = new Map(Object.entries(propertiesOf(operation)));
    const streams: Stream[] = [];

    for (const [property, binary] of uploadsOf(operation)) {
      const content = await smallOrStream(binary);
      if (content instanceof Uint8Array) properties.set(property, new Binary({ data: content }));
      else {
        streams.push([property, content]);
        if (operation.op === "create") properties.set(property, new Binary({ data: Buffer.alloc(0) }));
        else properties.delete(property);
      }
    }

    const rest = withProperties(operation, Object.fromEntries(properties));
    if (streams.length === 0) return this.#commit([rest], signal);
    return rest.op === "patch"
      ? this.#patchWith(rest, streams, signal)
      : this.#createWith(rest, streams, signal);
  }

  /** An upload would replace a node that is there, so the name is claimed first, and given up if the upload fails. */
  async #createWith(
    create: WriteOperation,
    streams: readonly Stream[],
    signal: AbortSignal,
  ): Promise<Written[]> {
    const created = await this.#commit([create], signal);
    for (const { path, etag: first } of created) {
      let etag = first;
      try {
        for (const [property, bytes] of streams) {
          ({ etag } = await this.client.write(path, bytes, { property, etag, signal }));
        }
      } catch (error) {
        await this.client.remove(path, { etag, timeout: TIMEOUT }).catch(() => undefined);
        throw error;
      }
    }
    return created;
  }

  async #patchWith(patch: PatchWrite, streams: readonly Stream[], signal: AbortSignal): Promise<Written[]> {
    const path = this.subtree.outer(patch.path);
    // With an etag, an upload never creates the node.
    let etag = patch.version ?? (await this.client.get(path, { signal, maxAge: 0, whole: false })).etag;
    for (const [property, bytes] of streams) {
      ({ etag } = await this.client.write(path, bytes, { property, etag, signal }));
    }
    return this.#commit([{ ...patch, version: undefined }], signal);
  }

  async #commit(operations: readonly WriteOperation[], signal: AbortSignal): Promise<Written[]> {
    // A patch gives the whole list of mixins, and a commit takes those to remove: all others that it may have.
    const known = new Set<string>();
    for (const operation of operations) {
      if (operation.op === "create") for (const mixin of operation.mixins) known.add(mixin);
      if (operation.op !== "patch" || !operation.mixins) continue;

      const node = await this.client.find(this.subtree.outer(operation.path), {
        signal,
        maxAge: 0,
        whole: false,
      });
      for (const mixin of [...operation.mixins, ...(node?.mixinTypes ?? [])]) known.add(mixin);
    }
    return this.client.commit(
      operations.map((operation) => this.#stepOf(operation, [...known])),
      { signal },
    );
  }

  #stepOf(operation: WriteOperation, knownMixins: readonly string[]): Operation {
    const path = this.subtree.outer(operation.path);
    const properties = this.subtree.outgoing(propertiesOf(operation));
    if (operation.op === "create") {
      const { type, mixins, sibling } = operation;
      return { op: "create", path, type, mixins, sibling, properties };
    }

    const etag = operation.version;
    switch (operation.op) {
      case "patch": {
        const { type, unset, mixins: addMixins } = operation;
        const removeMixins = addMixins && knownMixins.filter((mixin) => !addMixins.includes(mixin));
        return { op: "update", path, etag, type, set: properties, unset, addMixins, removeMixins };
      }
      case "move":
        return { op: "move", path, etag, to: this.subtree.outer(operation.to), sibling: operation.sibling };
      case "reorder":
        return { op: "reorder", path, etag, before: operation.before && printSegment(operation.before) };
      case "remove":
        return { op: "remove", path, etag, recursive: true };
    }
  }
}

/** The longest mount above a path decides. */
function sourceAt(path: Path, mounts: readonly Projection[]): string {
  const above = mounts.filter((mount) => Path.parse(mount.path).isAtOrAbove(path));
  return above.sort((a, b) => b.path.length - a.path.length)[0]?.source ?? LOCAL;
}

async function smallOrStream(binary: Binary): Promise<Uint8Array | AsyncIterable<Uint8Array>> {
  const chunks = binary.bytes()[Symbol.asyncIterator]();
  const head: Uint8Array[] = [];

  for (let size = 0; size <= MAX_INLINE_BYTES;) {
    const next = await chunks.next();
    if (next.done) return Buffer.concat(head);
    head.push(next.value);
    size += next.value.length;
  }

  async function* whole(): AsyncGenerator<Uint8Array> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  return whole();
}
