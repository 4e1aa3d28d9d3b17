import { ApiError } from "./api.js";
import { actions, type DomContent, h, icon, type IconName } from "./dom.js";
import { visibleLines } from "./format.js";

const TOAST_TIME = 6000;
const TITLES = new Map([
  ["not-found", "Not found"],
  ["forbidden", "No access"],
  ["unauthenticated", "Not signed in"],
  ["unavailable", "Unavailable"],
  ["exhausted", "Past a limit"],
  ["invalid", "Not valid"],
]);

export function messageOf(error: unknown): string {
  return visibleLines(error instanceof Error ? error.message : String(error));
}

/** Fills a pane that has nothing else to show. */
export function emptyState(
  picture: IconName,
  title: string,
  text: string,
  ...more: DomContent[]
): HTMLElement {
  return h("div", { class: "state" }, icon(picture), h("h2", {}, title), h("p", {}, text), ...more);
}

export function errorState(error: unknown, ...remedies: DomContent[]): HTMLElement {
  const title = (error instanceof ApiError && TITLES.get(error.failure.kind)) || "That did not work";
  const state = emptyState("alert", title, messageOf(error), actions(...remedies));
  state.role = "alert";
  return state;
}

export function notice(text: string, tone: "warn" | "bad"): HTMLElement {
  return h("p", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "note" }, visibleLines(text));
}

/** Runs what a button does, and says how it went. */
export async function report(action: Promise<string>): Promise<void> {
  const toast = await action.then(
    (text) => h("p", { class: "toast" }, visibleLines(text)),
    (error: unknown) => h("p", { class: "toast bad" }, messageOf(error)),
  );
  document.querySelector("#toasts")?.append(toast);
  setTimeout(() => toast.remove(), TOAST_TIME);
}
