import type { Api } from "../api.js";
import { h } from "../dom.js";
import { messageOf } from "../notices.js";
import type { ChangeJson, WatchLine } from "../replies.js";

/** The API's limit. */
const MAX_WATCHES = 100;
const RECONNECT_PAUSE = 2000;
const RETRY_PAUSE = 10_000;

/** Watches a changing set of folders over one connection, and shows whether that works. */
export class FolderWatcher {
  readonly element = h("span", { class: "status", role: "status" });

  #paths: string[] = [];
  /** Resume tokens by path. A new connection continues from them, so nothing has to be read again. */
  #tokens = new Map<string, string>();
  #connection = new AbortController();
  #retry: number | undefined;

  constructor(
    private readonly api: Api,
    private readonly onChange: (watched: string, change: ChangeJson) => void,
  ) {
    document.addEventListener("visibilitychange", () => this.#connect());
  }

  /** Only the first MAX_WATCHES paths are watched, so pass the important ones first. */
  follow(paths: readonly string[]): void {
    const wanted = [...new Set(paths)];
    if (wanted.join("\0") === this.#paths.join("\0")) return;

    this.#paths = wanted;
    this.#connect();
  }

  #connect(): void {
    this.#connection.abort();
    clearTimeout(this.#retry);
    const paths = this.#paths.slice(0, MAX_WATCHES);
    this.#tokens = new Map([...this.#tokens].filter(([path]) => paths.includes(path)));

    // A hidden tab closes its connection, because a browser opens only six to one host.
    if (document.hidden || paths.length === 0) return;

    const { signal } = (this.#connection = new AbortController());
    this.#listen(paths, signal).catch((error: unknown) => {
      if (signal.aborted) return;
      this.#tokens.clear();
      this.#show("Offline", "bad", messageOf(error));
      this.#connectAfter(RECONNECT_PAUSE);
    });
  }

  async #listen(paths: readonly string[], signal: AbortSignal): Promise<void> {
    const watches = paths.map((path) => ({ path, depth: 1, resumeToken: this.#tokens.get(path) }));
    const waiting = new Set(watches);
    let fault =
      this.#paths.length > MAX_WATCHES ? `Only ${MAX_WATCHES} open folders are watched.` : undefined;

    for await (const line of this.api.lines<WatchLine>("/watch", { watches }, signal)) {
      const watch = watches[line.watch];
      if (!watch || signal.aborted) return;

      if (line.type === "failed") {
        fault = line.cause.message;
        this.#tokens.delete(watch.path);
        this.#connectAfter(RETRY_PAUSE);
      } else {
        this.#tokens.set(watch.path, line.resumeToken);
        if (line.type !== "ready" || !watch.resumeToken) this.onChange(watch.path, line);
      }

      waiting.delete(watch);
      if (fault !== undefined) this.#show("Partly live", "warn", fault);
      else if (waiting.size === 0) this.#show("Live", "good", "Changes show as they happen.");
    }
  }

  #connectAfter(pause: number): void {
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => this.#connect(), pause);
  }

  #show(text: string, tone: string, why: string): void {
    if (this.element.textContent !== text) this.element.textContent = text;
    this.element.className = `status ${tone}`;
    this.element.title = why;
  }
}
