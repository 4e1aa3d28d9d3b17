import { badge, type DomContent, facts, fill, h, icon, muted } from "../dom.js";
import { formatCount, formatLifetime, formatShare, formatSize, nameOf } from "../format.js";
import { notice } from "../notices.js";
import type { SourceJson } from "../replies.js";
import { HitRate, lookupsOf } from "./hit-rate.js";

const STATE_TONES = { up: "good", connecting: "warn", down: "bad" } as const;

/** One source. An update does not replace its button, so that it keeps the focus. */
export class SourceCard {
  readonly element: HTMLElement;
  readonly #title = h("div", { class: "entry" });
  readonly #fault = h("div");
  readonly #figures = h("div");
  readonly #plot = h("div");
  readonly #hitRate = new HitRate();

  constructor(name: string, action: DomContent) {
    const header = h("header", {}, this.#title, action);
    const attributes = { class: "card", role: "group", "aria-label": name };
    this.element = h("div", attributes, h("div", {}, header, this.#figures, this.#fault), this.#plot);
  }

  update(source: SourceJson, now: number): void {
    const { name, connector, state, writable, error, watch, watchReason } = source;
    const kind = muted(`${connector} · ${writable ? "writable" : "read-only"}`);
    fill(this.#title, icon("mount"), h("h3", {}, nameOf(name)), badge(state, STATE_TONES[state]), kind);

    // A screen reader reads an alert each time it is drawn, so an unchanged one is left alone.
    const fault = error ?? (watch === "degraded" ? watchReason : undefined) ?? "";
    if (fault !== this.#fault.textContent) fill(this.#fault, fault && notice(fault, error ? "bad" : "warn"));

    this.#hitRate.record(source, now);
    fill(this.#figures, figuresOf(source));
    fill(this.#plot, this.#hitRate.plot(now));
  }
}

function figuresOf(source: SourceJson): HTMLElement {
  const lookups = lookupsOf(source);
  const entries = `${formatCount(source.cachedEntries)} entries`;
  return facts({
    "Hit rate": lookups === 0 ? muted("none") : formatShare(source.hits / lookups),
    Hits: formatCount(source.hits),
    Misses: formatCount(source.misses),
    Stale: formatCount(source.stale),
    Cached: h("span", { title: entries }, formatSize(source.cachedBytes)),
    TTL: formatLifetime(source.ttl),
    "Negative TTL": formatLifetime(source.negativeTtl),
    "Stale if error": formatLifetime(source.staleIfError),
    Watch: h("span", { title: source.watchReason }, source.watch),
  });
}
