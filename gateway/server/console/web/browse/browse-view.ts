import type { Api, Fields } from "../api.js";
import { button, h } from "../dom.js";
import { go, stepsTo } from "../links.js";
import type { Change, TreeNode } from "../replies.js";
import type { View } from "../view.js";
import { Branch } from "./branch.js";
import { Live } from "./live.js";
import { NodePane } from "./node-pane.js";
import { TreeView } from "./tree-view.js";

/** The tree beside the chosen node, both kept up to date. */
export class BrowseView implements View {
  readonly title = "Browse";
  readonly element: HTMLElement;

  readonly #root: Branch;
  readonly #tree: TreeView;
  readonly #pane: NodePane;
  readonly #live: Live;

  constructor(api: Api) {
    const context = { api, onChange: () => this.#update() };
    this.#root = new Branch(context, { path: "/", name: "", primaryType: "nt:folder" });
    this.#tree = new TreeView(this.#root, (path) => go("browse", { path }));
    this.#pane = new NodePane(api, (node) => void this.#reveal(node));
    this.#live = new Live(api, (watched, change) => this.#hear(watched, change));

    const refresh = button("Refresh", () => this.#refresh(), { class: "quiet" });
    const footer = h("footer", {}, this.#live.element, refresh);
    const side = h("aside", { "aria-label": "Tree" }, this.#tree.element, footer);
    this.element = h("div", { class: "browse" }, side, this.#pane.element);
  }

  show({ path = "/", key }: Fields): void {
    this.#pane.show(key === undefined ? { path } : { key });
    this.#tree.select(this.#pane.path);
    void this.#root.open();
  }

  #update(): void {
    this.#tree.update();
    const open = this.#tree.openBranches.map(({ entry }) => entry.path);
    this.#live.follow(this.#pane.path === undefined ? open : [this.#pane.path, ...open]);
  }

  /** Opens the way to a node, unless another is chosen meanwhile. */
  async #reveal({ path, primaryType }: TreeNode): Promise<void> {
    let branch = this.#root;
    for (const step of stepsTo(path)) {
      await branch.open();
      if (this.#pane.path !== path) return;
      branch = branch.childAt(step, step === path ? primaryType : "nt:folder");
    }
    this.#update();
    this.#tree.select(path);
    this.#tree.scrollTo(branch);
  }

  #hear(watched: string, change: Change): void {
    if (watched === this.#pane.path) this.#pane.refreshSoon();
    this.#tree.openBranches.find(({ entry }) => entry.path === watched)?.hear(change);
  }

  #refresh(): void {
    this.#pane.refreshSoon();
    for (const branch of this.#tree.openBranches) void branch.reload();
  }
}
