import { GraftwayError, quote } from "../../../model/error.js";
import type { Scope } from "../../../model/scope.js";
import type { WatchListener } from "../../sdk/connector.js";
import type { ConnectorLog } from "../../sdk/define.js";
import { identityOf } from "../disk.js";
import type { Listings } from "../listings.js";
import type { FilesystemOptions } from "../options.js";
import type { Entry, Tree } from "../tree.js";
import { FolderPool } from "./pool.js";
import { Subscription, type SubscriptionContext } from "./subscription.js";

/** No event tells of a root that is mounted over, or whose own ancestors move. */
const ROOT_CHECK_MS = 1000;

// The system's event queue is the process's, so a flood in one source may cost the others their events.
const watching = new Set<Watches>();

/** All the watches of a source. */
export class Watches {
  readonly #context: SubscriptionContext;
  /** Each subscription, and the root as it was when it began. */
  readonly #subscriptions = new Map<Subscription, string>();
  #rootTimer: NodeJS.Timeout | undefined;
  /** On a hung mount, checks must not pile up and take all of Node's file threads. */
  #isCheckingRoot = false;

  constructor(tree: Tree, listings: Listings, options: FilesystemOptions, log: ConnectorLog) {
    const flooded = (): void => {
      const error = new GraftwayError("unavailable", "Files changed too fast for every change to be seen.");
      for (const watches of [...watching]) watches.#fail(error);
    };

    this.#context = {
      tree,
      pool: new FolderPool({ tree, listings, pollMs: options.poll, flooded }, options.maxWatchedFolders),
      unreadable: (path) =>
        log.warn(`${quote(path.toString())} is not watched: the gateway may not read it.`),
    };
  }

  async watch(scope: Scope, listener: WatchListener, signal: AbortSignal): Promise<void> {
    const root = await this.#context.tree.top();
    signal.throwIfAborted();

    const end = (): void => {
      signal.removeEventListener("abort", end);
      this.#drop(subscription);
    };
    const subscription = new Subscription(this.#context, scope, {
      change: (change) => {
        if (this.#subscriptions.has(subscription)) listener.change(change);
      },
      fail: (error) => {
        end();
        listener.fail(error);
      },
    });

    signal.addEventListener("abort", end);
    this.#subscriptions.set(subscription, placeOf(root));
    this.#rootTimer ??= setInterval(() => void this.#checkRoot(), ROOT_CHECK_MS).unref();
    watching.add(this);

    try {
      await subscription.start(root);
    } catch (error) {
      end();
      throw error;
    }
  }

  close(): void {
    for (const subscription of this.#subscriptions.keys()) this.#drop(subscription);
  }

  #drop(subscription: Subscription): void {
    subscription.stop();
    this.#subscriptions.delete(subscription);
    if (this.#subscriptions.size > 0) return;

    clearInterval(this.#rootTimer);
    this.#rootTimer = undefined;
    watching.delete(this);
  }

  async #checkRoot(): Promise<void> {
    if (this.#isCheckingRoot) return;

    this.#isCheckingRoot = true;
    try {
      const place = placeOf(await this.#context.tree.top());
      for (const [subscription, began] of [...this.#subscriptions]) {
        if (began !== place)
          subscription.fail(new GraftwayError("unavailable", "The root folder was replaced."));
      }
    } catch (error) {
      this.#fail(error);
    } finally {
      this.#isCheckingRoot = false;
    }
  }

  #fail(error: unknown): void {
    for (const subscription of [...this.#subscriptions.keys()]) subscription.fail(error);
  }
}

function placeOf({ real, stats }: Entry): string {
  return `${identityOf(stats)} ${real}`;
}
