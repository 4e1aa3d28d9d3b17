import { type DomContent, h, muted, row, table } from "../dom.js";
import { nameOf, visible } from "../format.js";
import { nodeLink } from "../links.js";
import { fieldOf, type Json, type JsonObject } from "../replies.js";

const MAX_CELL_LENGTH = 500;
export const MAX_COLUMNS = 100;

export function resultTable(names: readonly string[], rows: readonly JsonObject[]): HTMLElement {
  const shown = names.slice(0, MAX_COLUMNS);
  const drawn = rows.map((values) => row(...shown.map((name) => cellOf(name, fieldOf(values, name)))));
  return h("div", { class: "results", tabindex: 0 }, table("Rows", shown.map(nameOf), drawn));
}

function cellOf(column: string, value: Json | undefined): DomContent {
  if (value === undefined) return undefined;
  if (value === null) return muted("null");
  if (column.endsWith("jcr:path") && typeof value === "string") return nodeLink(value);

  const text = typeof value === "string" ? value : JSON.stringify(value);
  return h("bdi", {}, visible(text.slice(0, MAX_CELL_LENGTH)), text.length > MAX_CELL_LENGTH && "…");
}
