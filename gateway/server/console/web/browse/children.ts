import { badge, h, icon, muted, row, section, table } from "../dom.js";
import { formatCount, formatSize, formatTime, nameOf } from "../format.js";
import { nodeLink } from "../links.js";
import { emptyState, notice } from "../notices.js";
import { fieldOf, type NodeJson, type PageJson } from "../replies.js";
import { sizeOf } from "./properties.js";
import { iconOf, labelOf } from "./tree-rows.js";

const ISO_TIME = /^\d{4}-\d\d-\d\dT[\d:.]+Z$/;
const HOW_TO_MOUNT = "Declare sources in graftway.yaml, or name a folder when you start the gateway.";
const COMMAND = "graftway serve --mount /docs=DIR";

/** The first page of a node's children, or why it could not be read. */
export function childrenSection(parent: NodeJson, page: PageJson<NodeJson> | string): HTMLElement {
  if (typeof page === "string") return section("Children", undefined, notice(page, "bad"));

  const { nodes, nextPageToken } = page;
  if (nodes.length === 0) {
    if (parent.path === "/")
      return emptyState("mount", "Nothing is mounted", HOW_TO_MOUNT, h("pre", {}, COMMAND));
    return parent.primaryType === "nt:file" ? h("div") : section("Children", muted("none"));
  }

  const count = formatCount(nodes.length);
  const note = nextPageToken === undefined ? count : `the first ${count}; the tree has them all`;
  const children = table("Children", ["Name", "Type", "Size", "Modified"], nodes.map(childRow));
  return section("Children", muted(note), children);
}

function childRow(node: NodeJson): HTMLElement {
  const size = sizeOf(fieldOf(node.properties, "jcr:data"));
  const modified = fieldOf(node.properties, "jcr:lastModified");
  const name = h(
    "div",
    { class: "entry" },
    icon(iconOf(node)),
    nodeLink(node.path, nameOf(labelOf(node))),
    node.mounted !== undefined && badge(node.mounted, "accent"),
  );
  return row(
    name,
    muted(nameOf(node.primaryType)),
    size !== undefined && formatSize(size),
    typeof modified === "string" && ISO_TIME.test(modified) && muted(formatTime(modified)),
  );
}
