import type { Api } from "../api.js";
import { button, fill, h, muted, row, section, table } from "../dom.js";
import { formatCount, formatSize, nameOf } from "../format.js";
import { nodeLink } from "../links.js";
import { emptyState, messageOf, notice, report } from "../notices.js";
import { poll } from "../polling.js";
import type { MountJson, SessionJson, SourcesJson } from "../replies.js";
import type { ConsoleView } from "../view.js";
import { askToMount, askToUnmount, invalidate } from "./actions.js";
import { SourceCard } from "./source-card.js";

const POLL_PAUSE = 2000;
const MAX_MOUNTS = 1000;

export class SourcesView implements ConsoleView {
  readonly title = "Sources";
  readonly element: HTMLElement;

  readonly #fault = h("div");
  readonly #cacheUse = muted();
  readonly #grid = h("div", { class: "cards" });
  readonly #mounts = h("div");
  readonly #cards = new Map<string, SourceCard>();
  #drawnMounts = "";

  constructor(
    private readonly api: Api,
    private readonly session: SessionJson,
  ) {
    const onMount = (): void => askToMount(api, [...this.#cards.keys()], () => this.#readMounts());
    const mount = this.#adminButton("Mount…", onMount);
    const invalidateAll = this.#adminButton("Invalidate all", () => this.#invalidate());

    const sources = section(
      "Sources",
      h("div", { class: "spread" }, this.#cacheUse, invalidateAll),
      this.#grid,
    );
    const mounts = section("Mounts", h("div", { class: "spread" }, muted(), mount), this.#mounts);
    this.element = h("div", { class: "pane" }, this.#fault, sources, mounts);

    // The plots fill while other views are shown too.
    void this.#refresh();
    poll(POLL_PAUSE, () => this.#refresh());
  }

  show(): void {
    void this.#refresh();
  }

  async #refresh(): Promise<void> {
    try {
      this.#drawSources(await this.api.get<SourcesJson>("/sources"));
      if (!this.element.hidden) await this.#readMounts();
      fill(this.#fault);
    } catch (error) {
      if (this.#fault.textContent !== messageOf(error)) fill(this.#fault, notice(messageOf(error), "bad"));
    }
  }

  #drawSources({ sources, cacheBytes, cacheMaxBytes }: SourcesJson): void {
    fill(this.#cacheUse, `The cache holds ${formatSize(cacheBytes)} of ${formatSize(cacheMaxBytes)}`);

    for (const [name, card] of this.#cards) {
      if (sources.some((source) => source.name === name)) continue;
      card.element.remove();
      this.#cards.delete(name);
    }
    for (const source of sources) this.#cardOf(source.name).update(source, Date.now());
  }

  #cardOf(name: string): SourceCard {
    let card = this.#cards.get(name);
    if (card) return card;

    const action = this.#adminButton("Invalidate", () => this.#invalidate(name));
    card = new SourceCard(name, action);
    this.#cards.set(name, card);
    this.#grid.append(card.element);
    return card;
  }

  async #readMounts(): Promise<void> {
    const { mounts } = await this.api.get<{ mounts: MountJson[] }>("/mounts");
    const state = JSON.stringify(mounts);
    if (state === this.#drawnMounts) return;
    this.#drawnMounts = state;

    if (mounts.length === 0) {
      fill(
        this.#mounts,
        emptyState("mount", "No mounts", "A mount shows a source, or a part of one, in the tree."),
      );
      return;
    }

    const rows = mounts.slice(0, MAX_MOUNTS).map((mount) => this.#mountRow(mount));
    const cut = `These are the first ${formatCount(MAX_MOUNTS)}. "graftway mounts" lists them all.`;
    const headings = ["Path", "Source", "Path in the source", ""];
    const list = table("Mounts", headings, rows);
    list.className = "mounts";
    fill(this.#mounts, list, mounts.length > MAX_MOUNTS && notice(cut, "warn"));
  }

  #mountRow(mount: MountJson): HTMLElement {
    const action = mount.configured
      ? muted("in the configuration")
      : this.#adminButton("Unmount…", () => askToUnmount(this.api, mount, () => this.#readMounts()));
    return row(nodeLink(mount.path), nameOf(mount.source), nameOf(mount.externalPath), action);
  }

  async #invalidate(source?: string): Promise<void> {
    await report(invalidate(this.api, { source }));
    await this.#refresh();
  }

  #adminButton(label: string, onClick: () => unknown): HTMLElement {
    const { admin } = this.session;
    return button(label, onClick, { disabled: !admin, title: !admin && "This takes admin access to /." });
  }
}
