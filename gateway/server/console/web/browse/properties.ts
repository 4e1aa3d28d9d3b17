import type { Api } from "../api.js";
import { button, type DomContent, h, muted, row, section, table } from "../dom.js";
import { formatCount, formatSize, nameOf, plural, visibleLines } from "../format.js";
import { hrefOf, nodeLink } from "../links.js";
import { report } from "../notices.js";
import { type ChildJson, fieldOf, isList, isObject, type Json, type NodeDetails } from "../replies.js";

/** More than this of one list, object or text is drawn only on request. */
const ITEMS_AT_ONCE = 100;
const TEXT_AT_ONCE = 2000;
/** Time for the browser to begin saving. */
const KEEP_BLOB = 60_000;

interface PropertyItem {
  readonly name: string;
  readonly value: Json;
  readonly type: Json | undefined;
  readonly depth: number;
}

export function propertiesSection(api: Api, { node, types }: NodeDetails): HTMLElement {
  const items = itemsOf(node.properties, types, 0);
  if (items.length === 0) return section("Properties", muted("none"));

  function rowsOf(all: readonly PropertyItem[], budget = ITEMS_AT_ONCE): HTMLElement[] {
    const shown = all.slice(0, budget);
    // Nested values share the budget, so that a wide and deep document does not make a million rows.
    const share = Math.floor(budget / Math.sqrt(shown.length + 1));
    const rows = shown.flatMap((item) => [
      itemRow(item, item.type === "binary" && item.depth === 0 && downloadButton(api, node, item.name)),
      ...rowsOf(itemsOf(item.value, item.type, item.depth + 1), share),
    ]);

    const rest = all.slice(budget);
    if (!rest[0]) return rows;
    const expand = (): void => more.replaceWith(...rowsOf(rest));
    const more = row(button(`${formatCount(rest.length)} more…`, expand, { class: "quiet" }), "", "");
    more.style.setProperty("--depth", String(rest[0].depth));
    return [...rows, more];
  }

  const properties = table("Properties", ["Name", "Type", "Value"], rowsOf(items));
  return section("Properties", muted(formatCount(items.length)), properties);
}

export function downloadButton(api: Api, { path, name }: ChildJson, property: string): HTMLElement {
  const fields = { path, property };
  const fileName = property === "jcr:data" ? name : `${name}.${property}`;
  if (api.token === undefined)
    return h("a", { class: "button quiet", href: api.url("/bytes", fields), download: fileName }, "Download");

  // A link cannot carry a token except in its URL, so the page fetches the bytes and hands them over.
  async function save(): Promise<string> {
    element.textContent = "Downloading…";
    const bytes = await api.bytes(fields).finally(() => (element.textContent = "Download"));

    const href = URL.createObjectURL(bytes);
    h("a", { href, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB);
    return `Downloaded ${fileName}.`;
  }
  const element = button("Download", () => report(save()), { class: "quiet" });
  return element;
}

/** The size of a binary, where its source knows it. */
export function sizeOf(binary: Json | undefined): number | undefined {
  const size = fieldOf(binary, "size");
  return typeof size === "number" ? size : undefined;
}

function itemsOf(holder: Json, types: Json | undefined, depth: number): PropertyItem[] {
  if (typeof types === "string" || (!isList(holder) && !isObject(holder))) return [];
  return Object.entries(holder).map(([name, value]) => ({ name, value, type: fieldOf(types, name), depth }));
}

function itemRow({ name, value, type, depth }: PropertyItem, action: DomContent): HTMLElement {
  const typeName = typeof type === "string" ? type : isList(type) ? "list" : "object";
  const shown = h("div", { class: "value" }, describe(value, typeName), action);
  const element = row(nameOf(name), muted(nameOf(typeName.replace(/^tagged:/, ""))), shown);
  element.style.setProperty("--depth", String(depth));
  return element;
}

function describe(value: Json, type: string): DomContent {
  if (type === "binary") {
    const size = sizeOf(value);
    if (size === undefined) return muted("of unknown size");
    return h("span", { title: plural(size, "byte") }, formatSize(size));
  }
  if (isList(value)) return muted(plural(value.length, "item"));
  if (isObject(value)) return muted(plural(Object.keys(value).length, "field"));
  if (value === null || value === "") return muted(value === null ? "null" : "empty");

  const text = String(value);
  if (type === "path" && text.startsWith("/")) return nodeLink(text);
  if (type === "reference" || type === "weakReference")
    return h("a", { href: hrefOf("browse", { key: text }) }, nameOf(text));
  return longText(text);
}

function longText(text: string): HTMLElement {
  const element = h("bdi", {}, visibleLines(text.slice(0, TEXT_AT_ONCE)));
  if (text.length <= TEXT_AT_ONCE) return element;

  const showAll = (): void => element.replaceChildren(visibleLines(text));
  const label = `Show all ${formatCount(text.length)} characters`;
  element.append("… ", button(label, showAll, { class: "quiet" }));
  return element;
}
