import { badge, h, icon, type IconName } from "../dom.js";
import { formatCount, nameOf, visible } from "../format.js";
import { lastSegment } from "../links.js";
import type { ChildJson } from "../replies.js";
import type { TreeItem } from "./tree-item.js";

/** A node, or the line that ends a folder which is unfinished, empty or unreadable. */
export interface TreeRow {
  readonly kind: "node" | "more" | "empty" | "error";
  readonly item: TreeItem;
  /** Among its siblings, from 1. A pinned node has none. */
  readonly position?: number;
}

export function rowsOf(root: TreeItem): TreeRow[] {
  const rows: TreeRow[] = [];

  function add(item: TreeItem, position?: number): void {
    rows.push({ kind: "node", item, position });
    if (!item.isOpen) return;

    if (item.pinned) add(item.pinned);
    let count = 0;
    for (const child of item.children?.values() ?? []) add(child, ++count);

    if (item.error !== undefined) rows.push({ kind: "error", item });
    else if (!item.isComplete) rows.push({ kind: "more", item });
    else if (count === 0 && !item.pinned) rows.push({ kind: "empty", item });
  }

  add(root, 1);
  return rows;
}

/** Equal for rows that look the same, so that an element is kept while it is clicked. */
export function renderKeyOf({ kind, item, position }: TreeRow): string {
  const { entry, isOpen, error, children, parent } = item;
  const size = kind === "more" ? children?.size : sizeOf(parent);
  return JSON.stringify([kind, entry, isOpen, error, position, size]);
}

export function drawRow(row: TreeRow): HTMLElement {
  const element = row.kind === "node" ? drawNode(row) : drawNote(row);
  const depth = row.item.depth + (row.kind === "node" ? 0 : 1);
  element.role = "treeitem";
  element.ariaLevel = String(depth + 1);
  element.style.setProperty("--depth", String(depth));
  return element;
}

export function iconOf({ mounted, primaryType, path }: ChildJson): IconName {
  if (mounted !== undefined) return "mount";
  if (primaryType === "nt:file") return "file";
  return primaryType === "nt:folder" || path === "/" ? "folder" : "node";
}

/** The name, and an index only where it has same-name siblings. */
export function labelOf({ path, name }: ChildJson): string {
  const segment = lastSegment(path);
  return segment === `${name}[1]` ? name : segment;
}

function drawNode({ item, position }: TreeRow): HTMLElement {
  const { entry, canOpen, isOpen, parent } = item;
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

function drawNote({ kind, item: { error = "", children } }: TreeRow): HTMLElement {
  const loading = children ? `Loading after ${formatCount(children.size)}…` : "Loading…";
  const text = kind === "error" ? `Retry: ${error}` : kind === "empty" ? "No children" : loading;
  return h("div", { class: `row note ${kind}`, title: text }, h("span", { class: "name" }, text));
}

/** To a screen reader, -1 means unknown. */
function sizeOf(parent: TreeItem | undefined): number {
  if (!parent) return 1;
  return parent.isComplete ? (parent.children?.size ?? 0) : -1;
}
