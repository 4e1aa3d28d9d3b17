import type { Binary } from "../../../../model/binary.js";
import type { Properties } from "../../../../model/value.js";

export type TransferView = "system" | "document" | "json" | "data";

export const PRIMARY_TYPE = "jcr:primaryType";
export const MIXIN_TYPES = "jcr:mixinTypes";

/** A node in a file. Each comes before its children. */
export interface FileNode {
  /** 0 for the top node. */
  readonly depth: number;
  /** Empty for a workspace's root. */
  readonly name: string;
  readonly type?: string;
  readonly mixins: readonly string[];
  readonly id?: string;
  readonly properties: Properties;
}

export interface IncomingNode extends FileNode {
  readonly line: number;
}

/** Text of a file. A binary stands for its base64, which needs no escaping anywhere. */
export type Piece = string | Binary;

/** Writes one file. `close` ends the innermost node that is open. */
export interface ViewWriter {
  open(node: FileNode): Iterable<Piece>;
  close(): string;
}

/** Lines are indented no further, so that a deep tree is not mostly spaces. */
const MAX_INDENT = 32;
const NEW_LINES: string[] = [];

export function newLine(level: number): string {
  return (NEW_LINES[level] ??= `\n${"  ".repeat(Math.min(level, MAX_INDENT))}`);
}
