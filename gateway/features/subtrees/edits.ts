import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { forEachPaced, pause } from "../../../model/async/pacing.js";
import { GraftwayError } from "../../../model/error.js";
import { propertyOf } from "../../../model/value.js";
import { sizeOfValue } from "../../../model/value-size.js";
import { MAX_TRANSACTION_SIZE } from "../../storage/store/limits.js";
import { type Reordering, reorderings } from "./order.js";
import { differingFields, isSamePlace, type NodeSummary, type Outline, propertyOfField } from "./outline.js";

const NODES_PER_TURN = 250;

/** One write, with nodes named by their ids, since paths shift as the writes are made. */
export type Edit =
  | CreateEdit
  | ({ readonly op: "move" } & NodePlacement)
  | ({ readonly op: "update"; readonly id: string } & PropertyChange)
  | ({ readonly op: "reorder" } & Reordering)
  | { readonly op: "remove"; readonly id: string };

export type CreateEdit = { readonly op: "create"; readonly document: CheckedDocument } & NodePlacement;

export interface NodePlacement {
  readonly id: string;
  readonly parent: string;
  readonly name: string;
}

interface PropertyChange {
  readonly set: CheckedDocument["properties"];
  readonly unset: readonly string[];
  readonly types?: Pick<CheckedDocument, "type" | "mixins">;
}

export interface ChangeCounts {
  readonly created: number;
  readonly updated: number;
  readonly moved: number;
  readonly removed: number;
}

export interface EditPlan {
  readonly edits: readonly Edit[];
  readonly counts: ChangeCounts;
}

interface EditGoal {
  readonly top: string;
  readonly ours: Outline;
  readonly wanted: Outline;
  /** The other side's node, which has whatever is wanted and is not ours. */
  readonly theirs: (id: string) => Promise<CheckedDocument>;
}

/** The writes that turn one outline into another. A node that does not differ is not touched. */
export async function planEdits(goal: EditGoal): Promise<EditPlan> {
  const { top, ours, wanted } = goal;
  const edits: Edit[] = [];
  const reorders: Edit[] = [];
  let bytes = 0;

  // From the top down, so that a node's new parent is in its place before the node goes there.
  const queue = new Set([top]);
  let visited = 0;
  for (const id of queue) {
    if (++visited % NODES_PER_TURN === 0) await pause();
    const summary = wanted.get(id);
    if (!summary) continue;

    for (const edit of await editsOfNode(goal, id, summary)) {
      edits.push(edit);
      bytes += sizeOfEdit(edit);
    }
    if (bytes > MAX_TRANSACTION_SIZE) {
      throw new GraftwayError(
        "exhausted",
        "One call may write 256 MiB of properties. Work on smaller subtrees.",
      );
    }
    if (summary.children.length === 0) continue;

    for (const step of reorderings(orderOnArrival(goal, id, summary), summary.children)) {
      reorders.push({ op: "reorder", ...step });
    }
    for (const child of summary.children) queue.add(child);
  }

  let removed = 0;
  await forEachPaced(ours, ([id, { fields }]) => {
    if (wanted.has(id)) return;
    removed++;
    if (wanted.has(fields.parent ?? "")) edits.push({ op: "remove", id });
  });

  const all = [...edits, ...reorders];
  const count = (...ops: Edit["op"][]): number =>
    new Set(all.filter(({ op, id }) => ops.includes(op) && ours.has(id)).map(({ id }) => id)).size;
  const created = edits.filter(({ op }) => op === "create").length;
  return {
    edits: all,
    counts: { created, updated: count("update"), moved: count("move", "reorder"), removed },
  };
}

async function editsOfNode({ ours, theirs }: EditGoal, id: string, wanted: NodeSummary): Promise<Edit[]> {
  const { parent = "", name = "" } = wanted.fields;
  const had = ours.get(id);
  if (!had) return [{ op: "create", id, parent, name, document: await theirs(id) }];

  const edits: Edit[] = isSamePlace(wanted, had) ? [] : [{ op: "move", id, parent, name }];
  const differing = differingFields(had.fields, wanted.fields);
  const names = new Set(differing.flatMap((field) => propertyOfField(field) ?? []));
  const isRetyped = differing.includes("types");
  if (names.size === 0 && !isRetyped) return edits;

  const { properties, type, mixins } = await theirs(id);
  const set = Object.fromEntries(Object.entries(properties).filter(([each]) => names.has(each)));
  const unset = [...names].filter((each) => propertyOf(properties, each) === undefined);
  return [...edits, { op: "update", id, set, unset, types: isRetyped ? { type, mixins } : undefined }];
}

/** Children that stay keep their order, and those that are created or moved come last. */
function orderOnArrival({ ours, wanted }: EditGoal, id: string, { children }: NodeSummary): string[] {
  const stays = (child: string): boolean => {
    const summary = wanted.get(child);
    return summary !== undefined && isSamePlace(summary, ours.get(child));
  };
  return [...(ours.get(id)?.children ?? []).filter(stays), ...children.filter((child) => !stays(child))];
}

function sizeOfEdit(edit: Edit): number {
  if (edit.op === "create") return sizeOfValue(edit.document.properties);
  return edit.op === "update" ? sizeOfValue(edit.set) : 0;
}
