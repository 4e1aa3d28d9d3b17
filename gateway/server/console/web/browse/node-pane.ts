import type { Api, UrlParams } from "../api.js";
import { button, fill, h } from "../dom.js";
import { nodeLink } from "../links.js";
import { errorState, messageOf, report } from "../notices.js";
import { coalesced, poll } from "../polling.js";
import type { NodeDetails, NodeJson, PageJson } from "../replies.js";
import { invalidate } from "../sources/actions.js";
import { childrenSection } from "./children.js";
import { nodeHeader } from "./node-header.js";
import { previewSection } from "./preview.js";
import { propertiesSection } from "./properties.js";

/** The pane also polls, because locks and unwatched sources send no events. */
const POLL_PAUSE = 5000;

/** The state from when a node is chosen until another is. */
interface Visit {
  readonly target: UrlParams;
  readonly leaving: AbortController;
  reads: number;
  path?: string;
  isFound?: boolean;
}

/** Everything about one node. A part is drawn again only when it has changed, which keeps selections and focus. */
export class NodePane {
  readonly element = h("article", { class: "pane", "aria-label": "Node", tabindex: -1 });
  readonly refreshSoon = coalesced(() => this.#read());

  #visit: Visit | undefined;
  #parts: { readonly state: string; readonly element: HTMLElement }[] = [];

  constructor(
    private readonly api: Api,
    private readonly onFound: (node: NodeJson) => void,
  ) {
    poll(POLL_PAUSE, async () => {
      if (this.element.offsetParent) await this.#read();
    });
  }

  /** Canonical once the node has been found. */
  get path(): string | undefined {
    return this.#visit?.path;
  }

  show(target: UrlParams): void {
    this.#visit?.leaving.abort();
    this.#visit = { target, leaving: new AbortController(), reads: 0, path: target.path };
    this.#parts = [];
    this.element.ariaBusy = "true";
    void this.#read();
  }

  async #read(): Promise<void> {
    const visit = this.#visit;
    if (!visit) return;

    const { signal } = visit.leaving;
    const readNumber = ++visit.reads;
    const isLatest = (): boolean => readNumber === visit.reads && !signal.aborted;
    try {
      const details = await this.api.get<NodeDetails>("/node", visit.target, signal);
      if (!isLatest()) return;
      this.#drawNode(details, visit);

      const listing = this.api.get<PageJson<NodeJson>>("/children", { path: details.node.path }, signal);
      const page = await listing.catch(messageOf);
      if (isLatest()) this.#draw(3, page, () => childrenSection(details.node, page));
    } catch (error) {
      if (isLatest()) this.#drawError(error, visit);
    }
  }

  #drawNode(details: NodeDetails, visit: Visit): void {
    const { node, types, cache, lock, mount } = details;
    if (!visit.isFound) this.#parts = [];

    // Reading again turns a miss into a hit, which is no reason to draw again.
    const isStale = cache === "stale";
    const onInvalidate = (): Promise<void> => report(this.#invalidate(node.path));
    this.#draw(0, [node, lock, mount, isStale], () => nodeHeader(details, onInvalidate));
    this.#draw(1, [node, types], () => propertiesSection(this.api, details));
    this.#draw(2, node, () => previewSection(this.api, details, visit.leaving.signal));

    if (visit.isFound && visit.path === node.path) return;
    visit.isFound = true;
    visit.path = node.path;
    this.onFound(node);
  }

  #drawError(error: unknown, visit: Visit): void {
    if (visit.isFound) this.#parts = [];
    visit.isFound = false;

    const retry = button("Try again", () => this.#read());
    this.#draw(0, messageOf(error), () => errorState(error, retry, nodeLink("/", "Go to the root")));
  }

  #draw(index: number, content: unknown, draw: () => HTMLElement): void {
    const state = JSON.stringify(content);
    const before = this.#parts[index];
    if (before?.state === state) return;

    if (this.#parts.length === 0) fill(this.element);
    const element = draw();
    if (before) before.element.replaceWith(element);
    else this.element.append(element);
    this.#parts[index] = { state, element };
    this.element.ariaBusy = null;
  }

  async #invalidate(path: string): Promise<string> {
    const outcome = await invalidate(this.api, { path });
    this.#parts = [];
    await this.#read();
    return outcome;
  }
}
