import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { Change } from "../../../model/change.js";
import { GraftwayError } from "../../../model/error.js";
import { UNSTRUCTURED } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { pathValue } from "../../../model/scalar.js";
import { propertyOf, type Properties, sameValue } from "../../../model/value.js";
import { gatewayCall } from "../../base/call.js";
import type { ChangeFeed } from "../../sources/changes/feed.js";
import type { Clock } from "../../base/clock.js";
import type { Federation } from "../../tree/federation/federation.js";
import { SourceLocks } from "../locks/source-locks.js";
import { Integrity } from "../references/integrity.js";
import type { ReadOnlyTree, WritableTree } from "../../storage/repository/connector.js";
import type { Repository } from "../../storage/repository/repository.js";
import { ownTreeId } from "../../sources/connections/sources.js";
import type { Lease } from "../../storage/store/lease.js";
import type { Reader, Store, Transaction } from "../../storage/store/store.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import { DRAFT_TOP, fillDraft } from "./draft-writer.js";
import { FILES, type FileRecord, recordKey } from "./records.js";
import type { SequencerRule } from "./rule.js";
import type { Sequenced } from "./run/sandbox.js";

const DERIVED = "mode:derived";
const DERIVED_FROM = "mode:derivedFrom";
const DERIVED_BY = "mode:derivedBy";

export interface OutputParts {
  readonly store: Store;
  readonly federation: Federation;
  readonly repository: Repository;
  readonly feed: ChangeFeed;
  readonly clock: Clock;
}

/** Names one file's output. */
export type Origin = Pick<FileRecord, "rule" | "workspace" | "input" | "output">;

/** A transaction on the own tree, and the changes to announce with it. */
interface Edit {
  readonly transaction: Transaction;
  readonly tree: WritableTree;
  readonly changes: (Change & { readonly quiet?: boolean })[];
}

/** Output in the own tree. Each change to it is one transaction with its record, and touches no other content. */
export class Outputs {
  constructor(
    private readonly parts: OutputParts,
    private readonly rules: readonly SequencerRule[],
  ) {}

  async exists(origin: Origin): Promise<boolean> {
    const tree = this.parts.repository.connector(origin.workspace);
    return isOutputOf(origin, await tree.get(Path.parse(origin.output), NEVER_ABORTED));
  }

  /** Throws if something else is in the way, so that a file is not read for nothing. */
  checkPlace(origin: Origin): Promise<void> {
    return this.parts.store.read((snapshot) => this.#checkPlace(snapshot, origin));
  }

  /** Puts new output in the place of the old, in one step. */
  async replace(
    record: FileRecord,
    rule: SequencerRule,
    { output }: Sequenced,
    lease: Lease,
    signal: AbortSignal,
  ): Promise<void> {
    const path = Path.parse(record.output);
    const draft = await this.parts.repository.draft(record.workspace);
    try {
      await fillDraft(
        this.parts.store,
        draft,
        output,
        { mixins: [DERIVED], properties: provenanceOf(record, rule) },
        signal,
      );
      await this.#edit(record, lease, async (edit) => {
        const { transaction, tree, changes } = edit;
        await this.#checkPlace(transaction, record);
        await createFolders(edit, path.ancestor(1));

        const isNew = !(await tree.get(path, NEVER_ABORTED));
        if (!isNew) await tree.write([{ op: "remove", path }], NEVER_ABORTED);
        await draft.attach(transaction, DRAFT_TOP, path);

        transaction.put(FILES, keyOfRecord(record), record);
        changes.push({ type: isNew ? "created" : "updated", path }, { type: "reset", path, quiet: isNew });
      });
    } finally {
      await draft.close();
    }
  }

  /** Records a failure. Earlier output goes too, since it tells of content that the file no longer has. */
  fail(record: FileRecord, lease: Lease): Promise<void> {
    return this.#edit(record, lease, async (edit) => {
      await this.#removeOutput(edit, record);
      edit.transaction.put(FILES, keyOfRecord(record), record);
    });
  }

  remove(record: FileRecord, lease: Lease): Promise<void> {
    return this.#edit(record, lease, async (edit) => {
      await this.#removeOutput(edit, record);
      edit.transaction.delete(FILES, keyOfRecord(record));
    });
  }

  #edit({ workspace }: Origin, lease: Lease, work: (edit: Edit) => Promise<void>): Promise<void> {
    const { federation, repository, feed } = this.parts;
    return feed.transact(async (transaction, announce) => {
      if (!(await lease.isHeld(transaction))) {
        throw new GraftwayError("conflict", "Another gateway has taken this file over.");
      }

      const edit: Edit = { transaction, tree: repository.within(transaction, workspace), changes: [] };
      await work(edit);
      if (edit.changes.length === 0) return;

      const source = federation.mountsOf(workspace).place(Path.root).mount.source.id;
      announce(edit.changes.map(({ quiet, ...change }) => ({ kind: "source", source, change, quiet })));
    });
  }

  async #checkPlace(reader: Reader, origin: Origin): Promise<void> {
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
    await this.#checkUnguarded(reader, origin, firstMissing ?? path);
  }

  /** What a rule that is gone has left behind, or what came with a clone of another workspace, may be replaced. */
  #checkLeftOver(existing: CheckedDocument, { workspace, output }: Origin): void {
    const maker = propertyOf(existing.properties, DERIVED_BY);
    if (maker === undefined) throw blocked(Path.parse(output), "a node that is not output is there");
    if (this.rules.some((rule) => rule.id === maker && rule.workspace === workspace))
      throw blocked(Path.parse(output), "the output of another rule or file is there");
  }

  /** Locks and strong references bind output as they bind any writer. Whose they are is not for every reader. */
  async #checkUnguarded(reader: Reader, { workspace, output }: Origin, top: Path): Promise<void> {
    const { federation, clock } = this.parts;
    const locks = new SourceLocks(reader, ownTreeId(workspace), clock.now());
    if ((await locks.binding(top.ancestor(1))).length + (await locks.within(top)).length > 0)
      throw guarded(output, "it is locked. It follows its file once the lock ends");

    const integrity = new Integrity(
      reader,
      gatewayCall(NEVER_ABORTED, workspace),
      federation.mountsOf(workspace),
    );
    if (await integrity.isHeldFromOutside(top))
      throw guarded(output, "a strong reference leads into it. Remove that, or make it weak");
  }

  async #removeOutput({ transaction, tree, changes }: Edit, origin: Origin): Promise<void> {
    let path = Path.parse(origin.output);
    if (!isOutputOf(origin, await tree.get(path, NEVER_ABORTED))) return;

    // Mirrored folders go with their last file.
    const isKept = (folder: Path): boolean =>
      this.rules.some((rule) => rule.workspace === origin.workspace && folder.isAtOrAbove(rule.output));
    while (!isKept(path.ancestor(1)) && (await isMirrorOfOne(tree, path.ancestor(1))))
      path = path.ancestor(1);

    await this.#checkUnguarded(transaction, origin, path);
    await tree.write([{ op: "remove", path }], NEVER_ABORTED);
    changes.push({ type: "removed", path });
  }
}

function keyOfRecord({ rule, input }: Origin): string {
  return recordKey(rule, Path.parse(input));
}

function provenanceOf(record: FileRecord, rule: SequencerRule): Properties {
  return {
    [DERIVED_FROM]: pathValue(record.input),
    [DERIVED_BY]: record.rule,
    "mode:derivedAt": new Date(record.time),
    "mode:derivedEtag": record.etag,
    "mode:sequencer": rule.sequencer,
    ...(record.warnings.length > 0 && { "mode:warnings": record.warnings }),
  };
}

function isOutputOf({ rule, input }: Origin, document: CheckedDocument | undefined): boolean {
  const properties = document?.properties ?? {};
  return (
    propertyOf(properties, DERIVED_BY) === rule &&
    sameValue(propertyOf(properties, DERIVED_FROM), pathValue(input))
  );
}

async function createFolders({ tree, changes }: Edit, folder: Path): Promise<void> {
  for (const path of folder.pathsFromRoot()) {
    if (await tree.get(path, NEVER_ABORTED)) continue;
    await tree.write(
      [{ op: "create", path, type: UNSTRUCTURED, mixins: [DERIVED], properties: {} }],
      NEVER_ABORTED,
    );
    changes.push({ type: "created", path });
  }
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

function guarded(output: string, cause: string): GraftwayError {
  return new GraftwayError("refused", `The output at ${output} cannot change: ${cause}.`);
}
