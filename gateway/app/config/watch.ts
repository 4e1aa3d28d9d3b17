import { statSync, unwatchFile, watchFile } from "node:fs";
import { watch } from "chokidar";
import { type GraftwayError, messageOf, toError } from "../../../model/error.js";
import { type Clock, systemClock } from "../../base/clock.js";
import { loadConfig } from "./load.js";
import type { Config } from "./schema.js";
import type { EnvironmentVariables } from "./variables.js";

interface WatchConfigOptions {
  readonly env?: EnvironmentVariables;
  readonly clock?: Clock;
}

/** How long a file must stay the same before it counts as written. */
export const SETTLE_MILLISECONDS = 300;
const POLL_MILLISECONDS = 1000;

/**
 * Loads a file again whenever it changes after this call, one load at a time. A bad edit goes to `onError`,
 * as does whatever `onConfig` throws. Returns a function that stops the watch, and resolves once no callback is running.
 */
export function watchConfig(
  file: string,
  onConfig: (config: Config) => void | Promise<void>,
  onError: (error: GraftwayError) => void,
  { env, clock = systemClock }: WatchConfigOptions = {},
): () => Promise<void> {
  let loaded = versionOf(file);
  let reloads = Promise.resolve();
  let cancelWait: (() => void) | undefined;
  let stopped = false;

  function noticeChange(): void {
    cancelWait?.();
    const version = versionOf(file);
    if (stopped || version === loaded) return;

    cancelWait = clock.after(SETTLE_MILLISECONDS, () => {
      reloads = reloads.then(() => reload(version)).then(noticeChange);
    });
  }

  async function reload(version: string): Promise<void> {
    const isCurrent = (): boolean => !stopped && version !== loaded && versionOf(file) === version;
    if (!isCurrent()) return;

    const outcome = await loadConfig(file, env).then(
      (config) => ({ config }),
      (error: unknown) => ({ error }),
    );
    if (!isCurrent()) return;

    loaded = version;
    try {
      if ("error" in outcome) throw outcome.error;
      await onConfig(outcome.config);
    } catch (error) {
      onError(toError(error));
    }
  }

  // Events give a prompt reload. Polling sees what sends none: a swapped link above the file, a network
  // folder, or a system that is out of watches, which is why a failed watch is not an error.
  const watcher = watch(file, { ignoreInitial: true, depth: 0 });
  watcher.on("all", noticeChange).on("ready", noticeChange).on("error", noticeChange);
  watchFile(file, { interval: POLL_MILLISECONDS }, noticeChange);

  return async () => {
    stopped = true;
    cancelWait?.();
    unwatchFile(file, noticeChange);
    await watcher.close();
    await reloads;
  };
}

/** Differs whenever the path leads to other content, through any links. */
function versionOf(file: string): string {
  try {
    const { ino, size, mtimeNs, ctimeNs } = statSync(file, { bigint: true });
    return [ino, size, mtimeNs, ctimeNs].join(":");
  } catch (error) {
    return messageOf(error);
  }
}
