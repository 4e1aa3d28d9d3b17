import { UUID_CLASHES, VIEWS } from "../../proto/convert/transfer.js";
import { TransferServiceService as TransferService } from "../../proto/gen/graftway/v1/transfer_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";
import { type Content, uploadMessages } from "./upload.js";
import { checkCount, type Target, targetOf } from "./values.js";

/** JCR's two XML views, and JSON. Only document view loses the values' types. `data` imports any other JSON. */
export type View = "system" | "document" | "json" | "data";

export interface ImportOptions extends CallOptions {
  /** Default: whichever the file is. */
  readonly view?: View;
  /** When a UUID is taken: give the incoming node a `new` one (the default), `remove` or `replace` the other, or `fail`. */
  readonly uuidClash?: "new" | "remove" | "replace" | "fail";
  /** The top node's name. Default: the one in the file. */
  readonly name?: string;
  /** If that name is taken, add a same-name sibling rather than fail. */
  readonly sibling?: boolean;
  /** Create the parent and its ancestors if they are missing. */
  readonly parents?: boolean;
  readonly lockTokens?: readonly string[];
  /** What to call the file in messages. */
  readonly fileName?: string;
  /** Such as `shift_jis`, for bytes that do not say. */
  readonly encoding?: string;
  /** Called with the bytes sent so far. */
  readonly onProgress?: (bytes: number) => void;
}

export interface Imported {
  /** The top of each subtree that was added, up to 1,000. */
  readonly paths: readonly string[];
  readonly view: View;
  readonly nodeCount: number;
  /** The nodes whose UUID was taken. */
  readonly clashCount: number;
  /** What was guessed or left out. */
  readonly warnings: readonly string[];
}

export interface ExportOptions extends CallOptions {
  /** Default: `system`. */
  readonly view?: View;
  /** Write every binary as an empty one. */
  readonly skipBinaries?: boolean;
  /** The levels below the top node; 0 is that node alone. Default: all. */
  readonly depth?: number;
}

export async function importFile(
  connection: Connection,
  parent: Target,
  content: Content,
  options: ImportOptions,
): Promise<Imported> {
  const { name = "", sibling = false, parents = false, lockTokens = [], fileName = "" } = options;
  const header = {
    ...{ name, sibling, parents, fileName, lockTokens: [...lockTokens] },
    target: targetOf(parent),
    workspace: connection.workspace,
    view: VIEWS.toWire(options.view),
    uuidClash: UUID_CLASHES.toWire(options.uuidClash),
    // A string is sent as UTF-8, whatever its XML declaration says.
    encoding: typeof content === "string" ? "utf-8" : (options.encoding ?? ""),
  };
  const messages = uploadMessages(header, content, options.onProgress);
  const reply = await connection.upload(TransferService.import, messages, options);

  return {
    ...reply,
    view: VIEWS.fromWire(reply.view) ?? "system",
    nodeCount: Number(reply.nodeCount),
    clashCount: Number(reply.clashCount),
  };
}

export async function* exportTree(
  connection: Connection,
  target: Target,
  options: ExportOptions,
): AsyncGenerator<Uint8Array, void> {
  const { view, skipBinaries = false, depth = Infinity } = options;
  const request = {
    target: targetOf(target),
    workspace: connection.workspace,
    view: VIEWS.toWire(view),
    skipBinaries,
    depth: depth === Infinity ? undefined : checkCount(depth, "depth", 2 ** 32 - 1),
  };
  for await (const { data } of connection.stream(TransferService.export, request, options)) yield data;
}
