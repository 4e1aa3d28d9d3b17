import type { Api, UrlParams } from "../api.js";
import { button, h } from "../dom.js";
import { go, stepsTo } from "../links.js";
import type { ChangeJson, NodeJson } from "../replies.js";
import type { ConsoleView } from "../view.js";
import { FolderWatcher } from "./folder-watcher.js";
import { NodePane } from "./node-pane.js";
import { TreeItem } from "./tree-item.js";
import { TreeView } from "./tree-view.js";

/** The tree beside the chosen node, both kept up to date. */
export class BrowseView implements ConsoleView {
  readonly title = "Browse";
  readonly element: HTMLElement;

  readonly #root: TreeItem;
  readonly #tree: TreeView;
  readonly #pane: NodePane;
  readonly #watcher: FolderWatcher;

  constructor(api: Api) {
    const context = { api, onChange: () => this.#update() };
    this.#root = new TreeItem(context, { path: "/", name: "", primaryType: "nt:folder" });
    this.#tree = new TreeView(this.#root, (path) => go("browse", { path }));
    this.#pane = new NodePane(api, (node) => void this.#reveal(node));
    this.#watcher = new FolderWatcher(api, (watched, change) => this.#onChange(watched, change));

    const refresh = button("Refresh", () => this.#refresh(), { class: "quiet" });
    const footer = h("footer", {}, this.#watcher.element, refresh);
    const side = h("aside", { "aria-label": "Tree" }, this.#tree.element, footer);
    this.element = h("div", { class: "browse" }, side, this.#pane.element);
  }

  show({ path = "/", key }: UrlParams): void {
    this.#pane.show(key === undefined ? { path } : { key });
    this.#tree.select(this.#pane.path);
    void this.#root.open();
  }

  #update(): void {
    this.#tree.update();
    const open = this.#tree.openItems.map(({ entry }) => entry.path);
    this.#watcher.follow(this.#pane.path === undefined ? open : [this.#pane.path, ...open]);
  }

  /** Opens the way to a node, unless another is chosen meanwhile. */
  async #reveal({ path, primaryType }: NodeJson): Promise<void> {
    let item = this.#root;
    for (const step of stepsTo(path)) {
      await item.open();
      if (this.#pane.path !== path) return;
      item = item.childAt(step, step === path ? primaryType : "nt:folder");
    }
    this.#update();
    this.#tree.select(path);
    this.#tree.scrollTo(item);
  }

  #onChange(watched: string, change: ChangeJson): void {
    if (watched === this.#pane.path) this.#pane.refreshSoon();
    this.#tree.openItems.find(({ entry }) => entry.path === watched)?.applyChange(change);
  }

  #refresh(): void {
    this.#pane.refreshSoon();
    for (const item of this.#tree.openItems) void item.reload();
  }
}
