import { GraftwayError, quote } from "../../../model/error.js";
import { LOCAL, parseKey } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import type { SourceNode } from "../../base/paging.js";
import { idOfKey, keyOfId, OWN_KEY_PREFIX } from "../../base/references.js";
import { recordsOf } from "../../storage/repository/tables.js";
import { TreeReader } from "../../storage/repository/tree-reader.js";
import { scan } from "../../storage/store/scan.js";
import type { Reader } from "../../storage/store/store.js";
import type { SessionReader } from "../../tree/commit/session.js";
import { descendantsOf } from "../../tree/commit/taken-along.js";
import { readablePlace } from "../../tree/federation/lookup.js";
import type { MountTable } from "../../tree/federation/mount-table.js";
import { type HeldReference, referencesIn } from "./held-references.js";
import { INCOMING, strengthPrefix, targetPrefix } from "./reference-index.js";

/** At most this many referrers are tried, to find one that an error may name to the caller. */
const MAX_TRIED = 100;

/** A strongly referenced node that a removal takes. */
export interface ReferencedNode {
  readonly key: string;
  /** Where it was. */
  readonly path: Path;
}

/** Keeps the strong references of one workspace's own tree from dangling, as one reader sees it. */
export class Integrity {
  readonly #tree: TreeReader;

  constructor(
    private readonly reader: Reader,
    private readonly call: Call,
    private readonly mounts: MountTable,
  ) {
    this.#tree = new TreeReader(recordsOf(reader, call.workspace));
  }

  /** A target that the caller may not read looks absent, unless it `mayBeHidden`. */
  async checkTargets(
    strong: readonly HeldReference[],
    holder: Path,
    mayBeHidden: boolean,
    session: SessionReader,
  ): Promise<void> {
    for (const { target, property } of new Map(strong.map((it) => [it.target, it])).values()) {
      const path = await this.#locate(target, session);
      if (path && (mayBeHidden || this.visible(path))) continue;

      const why = target.startsWith(OWN_KEY_PREFIX)
        ? "there is no such node. Create it first, or use a weak reference"
        : `a strong reference holds the key of a node in the own tree (${OWN_KEY_PREFIX}ID). Use a weak reference for anything else`;
      const message = `${holder} cannot refer to ${quote(target)} in ${quote(property)}: ${why}.`;
      throw new GraftwayError("invalid", message, { reason: "DANGLING_REFERENCE" });
    }
  }

  /**
   * Call it before the removal. The subtree and the workspace's referenced nodes are searched in turns,
   * until either search ends, so the cost is that of the smaller.
   */
  async referencedWithin(top: SourceNode, session: SessionReader): Promise<ReferencedNode[]> {
    const searches = [this.#amongReferenced(top.path), this.#amongDescendants(top, session)].map((steps) => ({
      steps,
      found: new Array<ReferencedNode>(),
    }));
    while (true) {
      for (const { steps, found } of searches) {
        const step = await steps.next();
        if (step.done) return found;
        if (step.value) found.push(step.value);
      }
    }
  }

  /** Call it when all is done: the nodes may be back, or their referrers gone. */
  async checkRemoved(referenced: readonly ReferencedNode[]): Promise<void> {
    for (const node of referenced) {
      if (await this.#locate(node.key)) continue;

      let tried = 0;
      for await (const referrer of this.referrersOf(node.key, false)) {
        if (this.visible(referrer.path) || ++tried === MAX_TRIED) throw this.#held(node, referrer);
      }
      if (tried > 0) throw this.#held(node, undefined);
    }
  }

  /** All of them, whether or not the caller may read them. */
  async *referrersOf(key: string, isWeak: boolean): AsyncIterable<SourceNode> {
    const prefix = targetPrefix(this.call.workspace, isWeak, key);
    for await (const { row } of scan(this.reader, INCOMING, { prefix })) {
      const [referrer] = await this.#tree.resolve([row.referrer]);
      if (referrer) yield referrer;
    }
  }

  async *#amongReferenced(top: Path): AsyncGenerator<ReferencedNode | undefined, void> {
    const prefix = strengthPrefix(this.call.workspace, false);
    let after: string | undefined;
    while (true) {
      const [entry] = await this.reader.range(INCOMING, { prefix, after, limit: 1 });
      if (!entry) return;

      const key = entry.row.target;
      const path = await this.#locate(key);
      yield path && top.isAtOrAbove(path) ? { key, path } : undefined;
      // Past this target's other referrers, whose keys go on with digits.
      after = `${targetPrefix(this.call.workspace, false, key)}~`;
    }
  }

  async *#amongDescendants(
    top: SourceNode,
    session: SessionReader,
  ): AsyncGenerator<ReferencedNode | undefined, void> {
    yield await this.#ifReferenced(top);
    for await (const node of descendantsOf(top, session)) yield await this.#ifReferenced(node);
  }

  async #ifReferenced({ path, document }: SourceNode): Promise<ReferencedNode | undefined> {
    const key = keyOfId(document.id ?? "");
    const entries = await this.reader.range(INCOMING, {
      prefix: targetPrefix(this.call.workspace, false, key),
      limit: 1,
    });
    return entries.length > 0 ? { key, path } : undefined;
  }

  async #locate(key: string, tree: Pick<SessionReader, "locate"> = this.#tree): Promise<Path | undefined> {
    if (!/^[^/]{1,300}$/.test(idOfKey(key)?.replace(/^\\/, "") ?? "")) return undefined;

    const { id } = parseKey(key);
    // The index compares keys as text, so a reference that spells the key otherwise would not protect its target.
    return id !== undefined && keyOfId(id) === key ? tree.locate(id) : undefined;
  }

  /** Where the caller may read a node of the own tree. */
  visible(sourcePath: Path): Path | undefined {
    return readablePlace(this.call, this.mounts, LOCAL, sourcePath)?.path;
  }

  #held({ key, path }: ReferencedNode, referrer: SourceNode | undefined): GraftwayError {
    const where = referrer && this.visible(referrer.path);
    const reference =
      referrer && referencesIn(referrer.document.properties).find((it) => it.target === key && !it.isWeak);
    const who = where && reference ? `${quote(reference.property)} of ${where}` : "another node";
    return new GraftwayError(
      "refused",
      `${this.visible(path)?.toString() ?? "A node"} cannot be removed: ${who} refers to it. Remove the reference first, or in the same commit.`,
      { reason: "STILL_REFERENCED" },
    );
  }
}
