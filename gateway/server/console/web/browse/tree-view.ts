import { h } from "../dom.js";
import type { TreeItem } from "./tree-item.js";
import { drawRow, renderKeyOf, rowsOf, type TreeRow } from "./tree-rows.js";

/** As in tree.css. */
const ROW_HEIGHT = 26;
/** Rows drawn beyond each edge. */
const MARGIN = 15;
const TYPING_PAUSE = 700;

/** The tree as a flat list, of which only the rows in sight are elements. */
export class TreeView {
  readonly element = h("div", { class: "tree", role: "tree", tabindex: 0, "aria-label": "Nodes" });
  readonly #canvas = h("div", { class: "tree-canvas", role: "presentation" });

  #rows: TreeRow[] = [];
  #drawn = new Map<string, HTMLElement>();
  #cursor = 0;
  #selected: string | undefined;
  #typed = { text: "", time: 0 };

  constructor(
    private readonly root: TreeItem,
    private readonly onChoose: (path: string) => void,
  ) {
    this.element.append(this.#canvas);
    this.element.addEventListener("scroll", () => this.#draw());
    this.element.addEventListener("click", (event) => this.#onClick(event));
    this.element.addEventListener("keydown", (event) => this.#onKey(event));
    new ResizeObserver(() => this.#draw()).observe(this.element);
  }

  get openItems(): TreeItem[] {
    const open = this.#rows.filter(({ kind, item }) => kind === "node" && item.isOpen);
    return open.map(({ item }) => item);
  }

  /** Call it when an item has changed. The cursor stays on its node. */
  update(): void {
    const before = this.#rows[this.#cursor];
    this.#rows = rowsOf(this.root);

    const index = before?.kind === "node" ? this.#indexOf(before.item) : -1;
    this.#cursor = index >= 0 ? index : Math.min(this.#cursor, this.#rows.length - 1);
    this.#canvas.style.height = `${this.#rows.length * ROW_HEIGHT}px`;
    this.#draw();
  }

  /** Marks a row as the chosen one, if it is there or when it comes. */
  select(path: string | undefined): void {
    this.#selected = path;
    this.#draw();
  }

  scrollTo(item: TreeItem): void {
    this.#moveTo(this.#indexOf(item));
  }

  #indexOf(item: TreeItem): number {
    return this.#rows.findIndex((row) => row.item === item);
  }

  #draw(): void {
    const { scrollTop, clientHeight } = this.element;
    const first = Math.max(Math.floor(scrollTop / ROW_HEIGHT) - MARGIN, 0);
    const end = Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + MARGIN;

    const drawn = new Map<string, HTMLElement>();
    for (const [offset, row] of this.#rows.slice(first, end).entries()) {
      const key = renderKeyOf(row);
      drawn.set(key, this.#place(this.#drawn.get(key) ?? drawRow(row), row, first + offset));
      if (row.kind === "more") void row.item.loadMore();
    }
    for (const [key, element] of this.#drawn) if (!drawn.has(key)) element.remove();
    for (const [i, element] of [...drawn.values()].entries()) {
      const occupant = this.#canvas.children.item(i);
      if (occupant !== element) this.#canvas.insertBefore(element, occupant);
    }

    this.#drawn = drawn;
    this.element.setAttribute("aria-activedescendant", `row-${this.#cursor}`);
  }

  #place(element: HTMLElement, { kind, item }: TreeRow, index: number): HTMLElement {
    element.id = `row-${index}`;
    element.dataset.index = String(index);
    element.style.top = `${index * ROW_HEIGHT}px`;
    element.ariaSelected = String(kind === "node" && item.entry.path === this.#selected);
    element.classList.toggle("cursor", index === this.#cursor);
    return element;
  }

  #moveTo(index: number): void {
    this.#cursor = Math.min(Math.max(index, 0), this.#rows.length - 1);

    const { scrollTop, clientHeight } = this.element;
    const top = this.#cursor * ROW_HEIGHT;
    this.element.scrollTop = Math.min(Math.max(scrollTop, top + 2 * ROW_HEIGHT - clientHeight), top);
    this.#draw();
  }

  #onClick({ target }: MouseEvent): void {
    if (!(target instanceof Element)) return;
    const index = Number(target.closest<HTMLElement>(".row")?.dataset.index);
    const row = this.#rows[index];
    if (!row) return;

    this.#cursor = index;
    if (!target.closest(".twisty") || !row.item.canOpen) this.#choose(row);
    else if (row.item.isOpen) row.item.close();
    else void row.item.open();
  }

  #choose({ kind, item }: TreeRow): void {
    if (kind === "error") void item.reload();
    if (kind !== "node") return;

    const { path, primaryType, mounted } = item.entry;
    if (primaryType === "nt:folder" || mounted !== undefined) void item.open();
    this.onChoose(path);
  }

  #onKey(event: KeyboardEvent): void {
    const row = this.#rows[this.#cursor];
    if (!row || event.ctrlKey || event.metaKey || event.altKey) return;

    const page = Math.max(Math.floor(this.element.clientHeight / ROW_HEIGHT) - 1, 1);
    const actions: Record<string, (() => void) | undefined> = {
      ArrowDown: () => this.#moveTo(this.#cursor + 1),
      ArrowUp: () => this.#moveTo(this.#cursor - 1),
      PageDown: () => this.#moveTo(this.#cursor + page),
      PageUp: () => this.#moveTo(this.#cursor - page),
      Home: () => this.#moveTo(0),
      End: () => this.#moveTo(Infinity),
      ArrowRight: () => this.#stepIn(row),
      ArrowLeft: () => this.#stepOut(row),
      Enter: () => this.#choose(row),
      " ": () => this.#choose(row),
    };

    const action = actions[event.key];
    if (action) action();
    else if (event.key.length === 1 && event.key !== "/") this.#type(event);
    else return;
    event.preventDefault();
  }

  #stepIn({ kind, item }: TreeRow): void {
    if (kind !== "node" || !item.canOpen) return;
    if (item.isOpen) this.#moveTo(this.#cursor + 1);
    else void item.open();
  }

  #stepOut({ kind, item }: TreeRow): void {
    if (kind !== "node") this.scrollTo(item);
    else if (item.isOpen) item.close();
    else if (item.parent) this.scrollTo(item.parent);
  }

  /** Goes to the next name that starts with what was just typed. */
  #type({ key, timeStamp }: KeyboardEvent): void {
    const earlier = timeStamp - this.#typed.time < TYPING_PAUSE ? this.#typed.text : "";
    const text = earlier + key.toLowerCase();
    this.#typed = { text, time: timeStamp };

    const from = earlier ? this.#cursor : this.#cursor + 1;
    const matches = ({ kind, item }: TreeRow): boolean =>
      kind === "node" && item.entry.name.toLowerCase().startsWith(text);
    const next = this.#rows.findIndex((row, i) => i >= from && matches(row));
    const index = next >= 0 ? next : this.#rows.findIndex(matches);
    if (index >= 0) this.#moveTo(index);
  }
}
