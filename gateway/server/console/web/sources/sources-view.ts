import type { Api } from "../api.js";
import { button, type DomContent, fill, h, muted, row, section, table } from "../dom.js";
import { formatCount, formatSize, nameOf } from "../format.js";
import { type ConsoleView, nodeLink } from "../links.js";
import { emptyState, messageOf, notice, report } from "../notices.js";
import { poll } from "../polling.js";
import type { MountJson, SessionJson, SourcesJson } from "../replies.js";
import { askToMount, askToUnmount, invalidate } from "./actions.js";
import { SourceCard } from "./source-card.js";

const POLL_PAUSE = 2000;
const MAX_MOUNTS = 1000;
const NO_MOUNTS = "A mount shows a source, or a part of one, in the tree.";

export function sourcesView(api: Api, { admin }: SessionJson): ConsoleView {
  const cards = new Map<string, SourceCard>();
  const fault = h("div");
  const cacheUse = muted();
  const grid = h("div", { class: "cards" });
  const mountList = h("div");
  let drawnMounts = "";

  const mount = adminButton("Mount…", () => askToMount(api, [...cards.keys()], readMounts));
  const invalidateAll = adminButton("Invalidate all", () => evict());
  const element = h(
    "div",
    { class: "pane" },
    fault,
    section("Sources", h("div", { class: "spread" }, cacheUse, invalidateAll), grid),
    section("Mounts", h("div", { class: "spread" }, muted(), mount), mountList),
  );

  async function refresh(): Promise<void> {
    try {
      drawSources(await api.get<SourcesJson>("/sources"));
      if (!element.hidden) await readMounts();
      fill(fault);
    } catch (error) {
      if (fault.textContent !== messageOf(error)) fill(fault, notice(messageOf(error), "bad"));
    }
  }

  function drawSources({ sources, cacheBytes, cacheMaxBytes }: SourcesJson): void {
    fill(cacheUse, `The cache holds ${formatSize(cacheBytes)} of ${formatSize(cacheMaxBytes)}`);

    for (const [name, card] of cards) {
      if (sources.some((source) => source.name === name)) continue;
      card.element.remove();
      cards.delete(name);
    }
    for (const source of sources) (cards.get(source.name) ?? addCard(source.name)).update(source, Date.now());
  }

  function addCard(name: string): SourceCard {
    const action = adminButton("Invalidate", () => evict(name));
    const card = new SourceCard(name, action);
    cards.set(name, card);
    grid.append(card.element);
    return card;
  }

  async function readMounts(): Promise<void> {
    const { mounts } = await api.get<{ mounts: MountJson[] }>("/mounts");
    const state = JSON.stringify(mounts);
    if (state !== drawnMounts) fill(mountList, ...drawMounts(mounts));
    drawnMounts = state;
  }

  function drawMounts(mounts: readonly MountJson[]): DomContent[] {
    if (mounts.length === 0) return [emptyState("mount", "No mounts", NO_MOUNTS)];

    const rows = mounts.slice(0, MAX_MOUNTS).map(mountRow);
    const list = table("Mounts", ["Path", "Source", "Path in the source", ""], rows);
    const cut = `These are the first ${formatCount(MAX_MOUNTS)}. "graftway mounts" lists them all.`;
    return [list, mounts.length > MAX_MOUNTS && notice(cut, "warn")];
  }

  function mountRow(mount: MountJson): HTMLElement {
    const action = mount.configured
      ? muted("in the configuration")
      : adminButton("Unmount…", () => askToUnmount(api, mount.path, readMounts));
    return row(nodeLink(mount.path), nameOf(mount.source), nameOf(mount.externalPath), action);
  }

  async function evict(source?: string): Promise<void> {
    await report(invalidate(api, { source }));
    await refresh();
  }

  function adminButton(label: string, onClick: () => unknown): HTMLElement {
    return button(label, onClick, { disabled: !admin, title: !admin && "This takes admin access to /." });
  }

  // The plots fill while other views are shown too.
  void refresh();
  poll(POLL_PAUSE, refresh);
  return { title: "Sources", element, show: () => void refresh() };
}
