import { searchOf, type UrlParams } from "./api.js";
import { type DomContent, h } from "./dom.js";
import { nameOf } from "./format.js";

/** The page that the console shows. All of it is in the URL's fragment, such as `#/browse?path=/docs`. */
interface HashRoute {
  readonly view: string;
  readonly fields: UrlParams;
}

export function currentRoute(): HashRoute {
  const [, view = "", search = ""] = /^#\/(\w*)\??(.*)$/s.exec(location.hash) ?? [];
  return { view: view || "browse", fields: Object.fromEntries(new URLSearchParams(search)) };
}

/** The link stays in the current workspace, unless the fields name one. */
export function hrefOf(view: string, fields: UrlParams = {}): string {
  return `#/${view}${searchOf({ workspace: currentRoute().fields.workspace, ...fields })}`;
}

export function go(view: string, fields?: UrlParams): void {
  location.hash = hrefOf(view, fields);
}

export function nodeLink(path: string, label: DomContent = nameOf(path)): HTMLElement {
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

/** One of the console's tabs. It keeps its state while another is shown. */
export interface ConsoleView {
  readonly title: string;
  readonly element: HTMLElement;
  /** Called each time that the URL leads to it, once its element is visible. */
  show(fields: UrlParams): void;
}
