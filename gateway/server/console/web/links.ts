import { type Fields, searchOf } from "./api.js";
import { type Content, h } from "./dom.js";
import { nameOf } from "./format.js";

/** Where the console stands. It is all in the URL's fragment, such as `#/browse?path=/docs`. */
export interface Route {
  readonly view: string;
  readonly fields: Fields;
}

export function currentRoute(): Route {
  const [, view = "", search = ""] = /^#\/(\w*)\??(.*)$/s.exec(location.hash) ?? [];
  return { view: view || "browse", fields: Object.fromEntries(new URLSearchParams(search)) };
}

/** It stays in the present workspace, unless the fields name one. */
export function hrefOf(view: string, fields: Fields = {}): string {
  return `#/${view}${searchOf({ workspace: currentRoute().fields.workspace, ...fields })}`;
}

export function go(view: string, fields?: Fields): void {
  location.hash = hrefOf(view, fields);
}

export function nodeLink(path: string, label: Content = nameOf(path)): HTMLElement {
  return h("a", { href: hrefOf("browse", { path }) }, label);
}

/** The paths that lead to a canonical path, from below the root down to itself. */
export function stepsTo(path: string): string[] {
  const segments = path.split("/").filter(Boolean);
  return segments.map((_, i) => `/${segments.slice(0, i + 1).join("/")}`);
}

/** With its index, which tells same-name siblings apart. */
export function lastSegment(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1) || "/";
}
