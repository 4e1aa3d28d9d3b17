import type { CheckedDocument, CheckedWrite } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import type { Path } from "../../../model/path.js";
import { sizeOfValue } from "../../../model/value-size.js";
import type { SourceNode } from "../../base/paging.js";
import { followPath } from "./taken-along.js";

/** A smaller node is cheap enough to read again. */
const MIN_BYTES = 2 ** 15;
const MAX_NODES = 32;

/**
 * The large nodes that a commit has read lately. Each operation on a child reads the parent, and would otherwise decode
 * and keep a copy of its own. It must be told of every write in the transaction.
 */
export class LargeNodes {
  #nodes: SourceNode[] = [];

  get(path: Path): CheckedDocument | undefined {
    return this.#nodes.find((node) => node.path.equals(path))?.document;
  }

  noteRead(path: Path, document: CheckedDocument | undefined): void {
    if (!document || sizeOfValue(document.properties) < MIN_BYTES) return;
    if (this.#nodes.push({ path, document }) > MAX_NODES) this.#nodes.shift();
  }

  /** Returns the write's result. A moved node shares its properties with the document that it had before. */
  noteWrite(write: WriteOperation, result: CheckedWrite): CheckedWrite {
    if (this.#nodes.length === 0) return result;

    const from = write.op === "create" ? undefined : write.path;
    const to = write.op === "remove" ? undefined : result.path;
    const before = from && this.get(from);
    this.#nodes = this.#nodes.flatMap(({ path, document }) => {
      if (from?.equals(path)) return [];
      const now = write.op === "patch" ? path : followPath(path, from, to);
      return now ? { path: now, document } : [];
    });
    if (!before || !result.document) return result;

    const document =
      write.op === "patch" ? result.document : { ...result.document, properties: before.properties };
    this.#nodes.push({ path: result.path, document });
    return { path: result.path, document };
  }
}
