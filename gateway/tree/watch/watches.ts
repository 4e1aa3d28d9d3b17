import type { ChangeKind, WatchEvent } from "../../../model/change.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import { parseResumeToken } from "./resume-token.js";
import { Watcher, type WatcherParts } from "./watcher.js";

export interface WatchOptions {
  /** Levels below the path. Default: all. */
  readonly depth?: number;
  /** Default: all. */
  readonly kinds?: readonly ChangeKind[];
  readonly resumeToken?: string;
}

/** The change feed as a client sees it: by the paths of one workspace's tree. */
export class Watches {
  readonly #open = new Set<Watcher>();

  constructor(private readonly parts: WatcherParts) {}

  get count(): number {
    return this.#open.size;
  }

  /** Changes that wait for their watchers. */
  get queued(): number {
    return [...this.#open].reduce((sum, watcher) => sum + watcher.queued, 0);
  }

  /** Gives `ready` and then events, until the call's signal aborts. The path need not exist yet. */
  async *watch(call: Call, target: Path, options: WatchOptions = {}): AsyncGenerator<WatchEvent> {
    const { depth = Infinity, kinds = [], resumeToken } = options;
    const resume = resumeToken ? parseResumeToken(resumeToken) : undefined;
    const path = await this.parts.federation.tree(call).pathOf(target);

    const { caller, workspace } = call;
    const watcher = new Watcher(this.parts, call, {
      scope: { path, depth },
      kinds,
      canRead: (at) => caller.sees(workspace, at) === "all",
      canSee: (at) => caller.sees(workspace, at) !== "nothing",
    });

    this.#open.add(watcher);
    try {
      yield* watcher.events(resume);
    } finally {
      this.#open.delete(watcher);
    }
  }
}
