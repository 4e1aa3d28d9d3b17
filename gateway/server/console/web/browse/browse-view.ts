import type { Api, UrlParams } from "../api.js";
import { button, h } from "../dom.js";
import { type ConsoleView, go, stepsTo } from "../links.js";
import type { ChangeJson, NodeJson } from "../replies.js";
import { FolderWatcher } from "./folder-watcher.js";
import { NodePane } from "./node-pane.js";
import { TreeItem } from "./tree-item.js";
import { TreeView } from "./tree-view.js";

/** The tree beside the chosen node, both kept up to date. */
export function browseView(api: Api): ConsoleView {
  const root = new TreeItem({ api, onChange: update }, { path: "/", name: "", primaryType: "nt:folder" });
  const tree = new TreeView(root, (path) => go("browse", { path }));
  const pane = new NodePane(api, (node) => void reveal(node));
  const watcher = new FolderWatcher(api, onChange);

  function show({ path = "/", key }: UrlParams): void {
    pane.show(key === undefined ? { path } : { key });
    tree.select(pane.path);
    void root.open();
  }

  function update(): void {
    tree.update();
    const open = tree.openItems.map(({ entry }) => entry.path);
    watcher.follow(pane.path === undefined ? open : [pane.path, ...open]);
  }

  /** Opens the way to a node, unless another is chosen meanwhile. */
  async function reveal({ path, primaryType }: NodeJson): Promise<void> {
    let item = root;
    for (const step of stepsTo(path)) {
      await item.open();
      if (pane.path !== path) return;
      item = item.childAt(step, step === path ? primaryType : "nt:folder");
    }
    update();
    tree.select(path);
    tree.scrollTo(item);
  }

  function onChange(watched: string, change: ChangeJson): void {
    if (watched === pane.path) pane.refreshSoon();
    tree.openItems.find(({ entry }) => entry.path === watched)?.applyChange(change);
  }

  function refresh(): void {
    pane.refreshSoon();
    for (const item of tree.openItems) void item.reload();
  }

  const footer = h("footer", {}, watcher.element, button("Refresh", refresh, { class: "quiet" }));
  const side = h("aside", { "aria-label": "Tree" }, tree.element, footer);
  return { title: "Browse", element: h("div", { class: "browse" }, side, pane.element), show };
}
