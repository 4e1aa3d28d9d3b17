import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { CreateWrite, WriteOperation } from "../../../connectors/sdk/write.js";
import type { Value } from "../../../model/value.js";
import type { Call } from "../../base/call.js";
import type { SourceNode } from "../../base/paging.js";
import type { Source } from "../../sources/connections/source.js";
import type { Reader, Transaction } from "../../storage/store/store.js";
import type { MountTable, Place } from "../federation/mount-table.js";
import type { Session, SessionReader } from "./session.js";

/**
 * A rule of the write gate. Every change to the tree passes every rule, whichever feature makes it. Throwing refuses
 * the commit, and nothing is stored. A rule that has only `check` is shown every node that is written, or that ends
 * up at a new path, with that path.
 *
 * On the own tree the rules run inside the commit's transaction, which may be run again (see `postpone`), and for a
 * large draft also before it. For another source they run just before it is written, `check` once more when an
 * upload's last byte has arrived, and `record` in a transaction afterwards.
 */
export interface CommitRule {
  /** May change a write before it is applied, to fill in defaults, say. */
  prepare?(intent: Intent, context: CommitContext): Awaitable<WriteOperation>;
  /** For a rule whose `prepare` converts values: how it converts this node's. Folded updates are prepared only at their end. */
  conversion?(node: CheckedDocument, context: CommitContext): Awaitable<Conversion | undefined>;
  /** Asks for more nodes once the writes are applied, and again for the effects of those. */
  complete?(effects: readonly Effect[], context: CommitContext): Awaitable<readonly CreateWrite[]>;
  /**
   * Judges effects: the commit's own in one call, and the nodes that they take along in batches. `context.session`
   * shows the source as the commit leaves it, or for shifted siblings, as the write that shifted them left it.
   */
  check?(effects: readonly Effect[], context: CommitContext): Awaitable<void>;
  /** True if `check` need not see what this effect takes along. If every rule says so, those nodes are not read. */
  ignores?(along: Along, effect: Effect, context: CommitContext): Awaitable<boolean>;
  /** A fingerprint of each stored definition that the rule judges by. A draft is refused if a new one appears meanwhile. */
  definitions?(context: CommitContext): Awaitable<readonly string[]>;
  /** A fingerprint of whatever else the rule judges by. A draft is judged again if it changes meanwhile. */
  settings?(context: CommitContext): string;
  /** Keeps the feature's own records in step. It is given the commit's own effects only. */
  record?(effects: readonly Effect[], transaction: Transaction, context: CommitContext): Awaitable<void>;
}

/** A property's value as it will be stored. */
export type Conversion = (name: string, value: Value) => Value;

export interface CommitOptions {
  /** Apply each operation by itself and report its own outcome. */
  readonly allowPartial?: boolean;
  readonly lockTokens?: readonly string[];
  /** A commit that repeats a recent one's id gets its outcomes, and is not applied again. */
  readonly requestId?: string;
  /** For the gateway's own parts, which may write protected properties and pass stored binaries by their handles. */
  readonly isTrusted?: boolean;
  /** Of the steps that name none. Default: `client`. */
  readonly cause?: Cause;
}

export interface CommitContext {
  readonly call: Call;
  readonly options: CommitOptions;
  readonly mounts: MountTable;
  /** A commit writes to one source. */
  readonly source: Source;
  readonly session: SessionReader;
  /** On the own tree, the commit's transaction. Outside one, the store as it is at each read. */
  readonly store: Reader;
  /** Present inside a transaction, for which other writers wait: has slow work done outside it, and the commit run again. */
  readonly postpone?: (work: () => Promise<void>) => void;
}

/** What the gate itself works with. */
export interface GateContext extends CommitContext {
  readonly session: Session;
  readonly rules: readonly CommitRule[];
  /** The mounts of every workspace that shows this source. */
  readonly allMounts: () => readonly MountTable[];
}

/** Why a write is made. */
export type Cause =
  | "client"
  /** A missing parent that the client asked to have made. */
  | "parent"
  /** A copy of a node in the same source. */
  | "copy"
  /** A copy of a node in another source or workspace. */
  | "foreign-copy"
  /** A node that arrives exactly as it is, id and all, from another workspace or a version. */
  | "clone"
  /** A whole tree that gets another workspace's name. No node's content or path changes. */
  | "branch"
  /** Content that no client wrote, such as an auto-created child or a sequencer's output. */
  | "gateway";

/** For `ignores`, in a rule on what nodes hold: their content is new to the tree only when they arrive from a draft. */
export function bringsNoContent(along: Along, { cause }: Effect): boolean {
  return along !== "new-descendant" || cause === "branch";
}

/** How a write takes another node along. A new descendant arrives below the top of a draft. */
export type Along = "new-descendant" | "moved-descendant" | "shifted-sibling";

/** A write about to be applied. Its paths are the source's. */
export interface Intent {
  readonly write: WriteOperation;
  /** The write's `path`, as the caller named it in the tree. */
  readonly place: Place;
  /** Undefined for a create. */
  readonly before?: CheckedDocument;
  readonly cause: Cause;
  /** For a create: the parent as it was before the write. */
  readonly parent?: CheckedDocument;
  /** For a create: its parent is part of the same copy or draft. */
  readonly isNested?: boolean;
  /** For a create: the node comes from a draft with its subtree, and may stand anywhere among its siblings. */
  readonly isGraft?: boolean;
}

/** A write that was applied. */
export interface Effect extends Intent {
  /** Where the write really left the node, with its index among its same-name siblings. */
  readonly to: Place;
  /** Undefined for a remove. */
  readonly after: CheckedDocument | undefined;
  /** The node as the whole commit leaves it, or undefined if that removes it. */
  readonly final: () => Promise<SourceNode | undefined>;
  /** Set for a node that another node's write took along. Its `write` is the create or move that this amounts to. */
  readonly along?: Along;
}
