import { badge, h, icon, type IconName } from "../dom.js";
import { formatCount, nameOf, visible } from "../format.js";
import { lastSegment } from "../links.js";
import type { Entry } from "../replies.js";
import type { Branch } from "./branch.js";

/** A node, or the line that ends a folder which is unfinished, empty or unreadable. */
export interface Row {
  readonly kind: "node" | "more" | "empty" | "error";
  readonly branch: Branch;
  /** Among its siblings, from 1. A pinned node has none. */
  readonly position?: number;
}

export function rowsOf(root: Branch): Row[] {
  const rows: Row[] = [];

  function add(branch: Branch, position?: number): void {
    rows.push({ kind: "node", branch, position });
    if (!branch.isOpen) return;

    if (branch.pinned) add(branch.pinned);
    let count = 0;
    for (const child of branch.children?.values() ?? []) add(child, ++count);

    if (branch.error !== undefined) rows.push({ kind: "error", branch });
    else if (!branch.isComplete) rows.push({ kind: "more", branch });
    else if (count === 0 && !branch.pinned) rows.push({ kind: "empty", branch });
  }

  add(root, 1);
  return rows;
}

/** Equal for rows that look the same, so that an element is kept while it is clicked. */
export function looksOf({ kind, branch, position }: Row): string {
  const { entry, isOpen, error, children, parent } = branch;
  const size = kind === "more" ? children?.size : sizeOf(parent);
  return JSON.stringify([kind, entry, isOpen, error, position, size]);
}

export function drawRow(row: Row): HTMLElement {
  const element = row.kind === "node" ? drawNode(row) : drawNote(row);
  const depth = row.branch.depth + (row.kind === "node" ? 0 : 1);
  element.role = "treeitem";
  element.ariaLevel = String(depth + 1);
  element.style.setProperty("--depth", String(depth));
  return element;
}

export function iconOf({ mounted, primaryType, path }: Entry): IconName {
  if (mounted !== undefined) return "mount";
  if (primaryType === "nt:file") return "file";
  return primaryType === "nt:folder" || path === "/" ? "folder" : "node";
}

/** The name, and an index only where it has same-name siblings. */
export function labelOf({ path, name }: Entry): string {
  const segment = lastSegment(path);
  return segment === `${name}[1]` ? name : segment;
}

function drawNode({ branch, position }: Row): HTMLElement {
  const { entry, canOpen, isOpen, parent } = branch;
  const attributes = {
    class: position === undefined ? "row pinned" : "row",
    title: visible(entry.path),
    "aria-expanded": canOpen && String(isOpen),
    "aria-posinset": position,
    "aria-setsize": sizeOf(parent),
  };
  return h(
    "div",
    attributes,
    h("span", { class: "twisty" }, canOpen && icon("chevron")),
    icon(iconOf(entry)),
    nameOf(labelOf(entry)),
    entry.placeholder && badge("no answer", "bad"),
    entry.mounted !== undefined && badge(entry.mounted, "accent"),
  );
}

function drawNote({ kind, branch: { error = "", children } }: Row): HTMLElement {
  const loading = children ? `Loading after ${formatCount(children.size)}…` : "Loading…";
  const text = kind === "error" ? `Retry: ${error}` : kind === "empty" ? "No children" : loading;
  return h("div", { class: `row note ${kind}`, title: text }, h("span", { class: "name" }, text));
}

/** To a screen reader, -1 means unknown. */
function sizeOf(parent: Branch | undefined): number {
  if (!parent) return 1;
  return parent.isComplete ? (parent.children?.size ?? 0) : -1;
}
