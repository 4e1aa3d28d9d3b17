import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { CreateWrite, WriteOperation } from "../../../connectors/sdk/write.js";
import type { Call } from "../../base/call.js";
import type { MountTable, Place } from "../federation/mount-table.js";
import type { Source } from "../../sources/connections/source.js";
import type { Reader, Transaction } from "../../storage/store/store.js";
import type { SessionReader } from "./session.js";
import type { SourceNode } from "../../base/paging.js";

/**
 * The seam at which a feature joins the commit path. Throwing refuses the commit, and nothing is stored.
 *
 * On the own tree all steps run inside the commit's transaction, which may be run again (see `Postponed`). Elsewhere
 * `prepare` and `check` run just before the source is written, `check` once more when an upload's last byte has
 * arrived, and `record` in a transaction after it.
 */
export interface CommitRule {
  /** May change a write before it is applied, to fill in defaults, say. */
  prepare?(intent: Intent, context: CommitContext): Awaitable<WriteOperation>;
  /** Asks for more nodes once the client's writes are applied, and again for the effects of those. */
  complete?(effects: readonly Effect[], context: CommitContext): Awaitable<readonly CreateWrite[]>;
  /** Judges the whole commit. `context.session` shows the source as the commit leaves it. */
  check?(effects: readonly Effect[], context: CommitContext): Awaitable<void>;
  /** Keeps the feature's own records in step. It must not read `context.session` of another source. */
  record?(effects: readonly Effect[], transaction: Transaction, context: CommitContext): Awaitable<void>;
}

export interface CommitOptions {
  /** Apply each operation by itself and report its own outcome. */
  readonly allowPartial?: boolean;
  readonly lockTokens?: readonly string[];
  /** A commit that repeats a recent one's id gets its outcomes, and is not applied again. */
  readonly requestId?: string;
  /** For the gateway's own parts, which may write protected properties and pass stored binaries by their handles. */
  readonly isTrusted?: boolean;
}

export interface CommitContext {
  readonly call: Call;
  readonly options: CommitOptions;
  readonly mounts: MountTable;
  /** A commit writes to one source. */
  readonly source: Source;
  readonly session: SessionReader;
  /** The transaction on the own tree; otherwise the store as it is at each read. */
  readonly store: Reader;
}

/** A write about to be applied. Its paths are the source's. */
export interface Intent {
  readonly write: WriteOperation;
  /** The write's `path`, as the caller named it in the tree. */
  readonly place: Place;
  /** Undefined for a create. */
  readonly before: CheckedDocument | undefined;
  /** Whether the client asked for this write, or it is part of a copy, a missing parent, or a rule's wish. */
  readonly cause: "client" | "copy" | "parent" | "rule";
  /** For a create, where it is at hand: the parent as it was before the write. */
  readonly parent?: CheckedDocument;
}

/** A write that was applied. After a remove or a move, the subtree has gone along without effects of its own. */
export interface Effect extends Intent {
  /** Where the write left the node. */
  readonly to: Place;
  /** Undefined for a remove. */
  readonly after: CheckedDocument | undefined;
  /** The node as the whole commit leaves it, or undefined if that removes it. */
  readonly final: () => Promise<SourceNode | undefined>;
}
