import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { GraftwayError, toError } from "../../../model/error.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { pathValue } from "../../../model/scalar.js";
import { type Properties, propertyOf, sameValue } from "../../../model/value.js";
import { type Call, gatewayCall } from "../../base/call.js";
import type { Clock } from "../../base/clock.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import type { CommitEvent } from "../../sources/changes/events.js";
import type { ReadOnlyTree } from "../../storage/repository/connector.js";
import type { Lease } from "../../storage/store/lease.js";
import type { Reader } from "../../storage/store/store.js";
import { DraftCommit, type DraftCommitParts } from "../../tree/commit/draft-commit.js";
import type { DraftNode } from "../../tree/commit/draft-fill.js";
import type { GatedTransaction } from "../../tree/commit/own-commit.js";
import type { Step } from "../../tree/commit/plan.js";
import type { Federation } from "../../tree/federation/federation.js";
import { DERIVED } from "../subtrees/readable.js";
import { type FileRecord, FILES, recordKey } from "./records.js";
import type { SequencerRule } from "./rule.js";
import type { Sequenced } from "./run/sandbox.js";
import type { DerivedNode } from "./run/spool-reader.js";

const DERIVED_BY = "mode:derivedBy";
const DERIVED_FROM = "mode:derivedFrom";

/** Output is addressed by the own tree's paths. A mount that shows it elsewhere must not keep it from following its file. */
const OPTIONS = { cause: "gateway", isTrusted: true, withoutMounts: true } as const;

/** By the reason of a rule's refusal. The rule's own message names the holder, which is not for every reader. */
const OBSTACLES = new Map([
  ["LOCKED", "it is locked. It follows its file once the lock ends"],
  ["STILL_REFERENCED", "a strong reference leads into it. Remove that, or make it weak"],
]);

export interface OutputParts extends DraftCommitParts {
  readonly federation: Federation;
  readonly clock: Clock;
}

/** Names one file's output. */
type OutputOrigin = Pick<FileRecord, "rule" | "workspace" | "input" | "output">;

/** Output in the own tree. Each change to it is one transaction with its record, and touches no other content. */
export class Outputs {
  constructor(
    private readonly parts: OutputParts,
    private readonly rules: readonly SequencerRule[],
  ) {}

  async exists(origin: OutputOrigin): Promise<boolean> {
    const tree = this.parts.repository.connector(origin.workspace);
    return isOutputOf(origin, await tree.get(Path.parse(origin.output), NEVER_ABORTED));
  }

  /** Throws if something else is in the way, so that a file is not read for nothing. */
  async checkPlace(origin: OutputOrigin): Promise<void> {
    const firstMissing = await this.parts.store.read((snapshot) => this.#checkPlace(snapshot, origin));
    const step = firstMissing ? folderAt(firstMissing) : removalOf(Path.parse(origin.output));

    // Only the real output can tell whether it meets the other rules.
    await this.parts.ownTree.dryRun(callOf(origin), [step], OPTIONS).catch((error: unknown) => {
      if (OBSTACLES.has(toError(error).reason)) throw explained(error, origin);
    });
  }

  /** Puts new output in the place of the old, in one step. Once the output is stored, it waits for `confirm`. */
  async replace(
    begun: FileRecord,
    rule: SequencerRule,
    { output, result }: Sequenced,
    { lease, signal, confirm }: { lease: Lease; signal: AbortSignal; confirm: () => Promise<void> },
  ): Promise<void> {
    const { federation, ownTree } = this.parts;
    const path = Path.parse(begun.output);
    const folder = path.ancestor(1);
    const call = gatewayCall(signal, begun.workspace);

    await DraftCommit.run(this.parts, call, OPTIONS, async (commit) => {
      const place = federation.withoutMounts(begun.workspace).place(folder);
      const [id = ""] = await commit.fill(
        { place },
        asDraftNodes(output, path.name, provenanceOf(begun, rule)),
      );

      const record = { ...begun, ...(await result) };
      if (record.warnings.length > 0) {
        const set = { "mode:warnings": record.warnings };
        await commit.draft.connector.write(
          [{ op: "patch", path: Path.of(path.name), set, unset: [] }],
          signal,
        );
      }

      await confirm();
      await this.#edit(record, lease, async (within, tree) => {
        const firstMissing = await this.#checkPlace(within.transaction, record);
        const missing = folder.pathsFromRoot().filter((it) => firstMissing?.isAtOrAbove(it));
        await ownTree.apply(within, call, missing.map(folderAt), OPTIONS);

        const [above, old] = await tree.getMany([folder, path], signal);
        const replaces = old?.id === undefined ? undefined : { path, id: old.id };
        const grafts = [{ id, parent: { path: folder, id: above?.id ?? "" }, replaces }];
        await commit.join(replaces ? asUpdate(within) : within, { grafts, removals: replaces && [replaces] });
        within.transaction.put(FILES, keyOfRecord(record), record);
      });
    });
  }

  /** Records a failure. Earlier output goes too, since it tells of content that the file no longer has. */
  fail(record: FileRecord, lease: Lease): Promise<void> {
    return this.#edit(record, lease, async (within, tree) => {
      await this.#removeOutput(within, tree, record);
      within.transaction.put(FILES, keyOfRecord(record), record);
    });
  }

  remove(record: FileRecord, lease: Lease): Promise<void> {
    return this.#edit(record, lease, async (within, tree) => {
      await this.#removeOutput(within, tree, record);
      within.transaction.delete(FILES, keyOfRecord(record));
    });
  }

  async #edit(
    origin: OutputOrigin,
    lease: Lease,
    work: (within: GatedTransaction, tree: ReadOnlyTree) => Promise<void>,
  ): Promise<void> {
    const { ownTree, repository } = this.parts;
    const edited = ownTree.transact(async (within) => {
      if (!(await lease.isHeld(within.transaction))) {
        throw new GraftwayError("conflict", "Another gateway has taken this file over.");
      }
      await work(within, repository.reading(within.transaction, origin.workspace));
    });
    await edited.catch((error: unknown) => {
      throw explained(error, origin);
    });
  }

  /** Returns the first path on the way to the output that has no node, unless there is output already. */
  async #checkPlace(reader: Reader, origin: OutputOrigin): Promise<Path | undefined> {
    const tree = this.parts.repository.reading(reader, origin.workspace);
    const path = Path.parse(origin.output);
    const mounts = this.parts.federation.mountsOf(origin.workspace);
    if (!mounts.place(path).mount.path.isRoot || mounts.leadsToMount(path)) {
      throw blocked(path, "a mount is there, and output is kept in the own tree");
    }

    const steps = path.pathsFromRoot();
    const documents = await tree.getMany(steps, NEVER_ABORTED);
    const firstMissing = steps[documents.indexOf(undefined)];
    const existing = documents.pop();
    const holder = documents.findIndex((document) => document && propertyOf(document.properties, DERIVED_BY));
    if (holder !== -1) throw blocked(path, `${String(steps[holder])} is the output of another file`);
    if (existing && !isOutputOf(origin, existing)) this.#checkLeftOver(existing, origin);
    return firstMissing;
  }

  /** What a rule that is gone has left behind, or what came with a clone of another workspace, may be replaced. */
  #checkLeftOver(existing: CheckedDocument, { workspace, output }: OutputOrigin): void {
    const maker = propertyOf(existing.properties, DERIVED_BY);
    if (maker === undefined) throw blocked(Path.parse(output), "a node that is not output is there");
    if (this.rules.some((rule) => rule.id === maker && rule.workspace === workspace))
      throw blocked(Path.parse(output), "the output of another rule or file is there");
  }

  async #removeOutput(within: GatedTransaction, tree: ReadOnlyTree, origin: OutputOrigin): Promise<void> {
    let path = Path.parse(origin.output);
    if (!isOutputOf(origin, await tree.get(path, NEVER_ABORTED))) return;

    // Mirrored folders go with their last file.
    const isKept = (folder: Path): boolean =>
      this.rules.some((rule) => rule.workspace === origin.workspace && folder.isAtOrAbove(rule.output));
    while (!isKept(path.ancestor(1)) && (await isMirrorOfOne(tree, path.ancestor(1))))
      path = path.ancestor(1);

    await this.parts.ownTree.apply(within, callOf(origin), [removalOf(path)], OPTIONS);
  }
}

function callOf({ workspace }: OutputOrigin): Call {
  return gatewayCall(NEVER_ABORTED, workspace);
}

function folderAt(path: Path): Step {
  return { operation: { op: "create", path, type: UNSTRUCTURED, mixins: [DERIVED] } };
}

function removalOf(path: Path): Step {
  return { operation: { op: "remove", path, recursive: true } };
}

async function* asDraftNodes(
  output: AsyncIterable<DerivedNode[]>,
  topName: string,
  provenance: Properties,
): AsyncGenerator<DraftNode[]> {
  const mixins: string[] = [];
  for await (const nodes of output) {
    yield nodes.map(({ depth, name, type, properties }) =>
      depth > 0
        ? { depth, name, type, mixins, properties }
        : { depth, name: topName, type, mixins: [DERIVED], properties: { ...properties, ...provenance } },
    );
  }
}

/** Watchers hear of replaced output as an update of its top and a reset below it, and never as a removal. */
function asUpdate(within: GatedTransaction): GatedTransaction {
  const translate = (event: CommitEvent): CommitEvent[] => {
    if (event.kind !== "source" || event.change.type !== "created") return [];
    const { source, change } = event;
    return (["updated", "reset"] as const).map((type) => ({
      kind: "source",
      source,
      change: { type, path: change.path },
    }));
  };
  return { ...within, announce: (events) => within.announce(events.flatMap(translate)) };
}

function keyOfRecord({ rule, input }: OutputOrigin): string {
  return recordKey(rule, Path.parse(input));
}

function provenanceOf(record: FileRecord, rule: SequencerRule): Properties {
  return {
    [DERIVED_FROM]: pathValue(record.input),
    [DERIVED_BY]: record.rule,
    "mode:derivedAt": new Date(record.time),
    "mode:derivedEtag": record.etag,
    "mode:sequencer": rule.sequencer,
  };
}

function isOutputOf({ rule, input }: OutputOrigin, document: CheckedDocument | undefined): boolean {
  const properties = document?.properties ?? {};
  return (
    propertyOf(properties, DERIVED_BY) === rule &&
    sameValue(propertyOf(properties, DERIVED_FROM), pathValue(input))
  );
}

/** Whether a folder was made for output, and holds nothing but one child. */
async function isMirrorOfOne(tree: ReadOnlyTree, folder: Path): Promise<boolean> {
  const document = await tree.get(folder, NEVER_ABORTED);
  if (!document?.mixins.includes(DERIVED) || Object.keys(document.properties).length > 0) return false;
  return (await tree.list(folder, { limit: 1 }, NEVER_ABORTED))?.next === undefined;
}

function blocked(path: Path, cause: string): GraftwayError {
  return new GraftwayError(
    "already-exists",
    `The output cannot go to ${path}: ${cause}. Move that, or change the rule's output.`,
  );
}

function explained(error: unknown, { output }: OutputOrigin): unknown {
  const cause = OBSTACLES.get(toError(error).reason);
  return cause ? new GraftwayError("refused", `The output at ${output} cannot change: ${cause}.`) : error;
}
