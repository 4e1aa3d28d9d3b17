import { existsSync } from "node:fs";
import { loadConfig, resolveConfig } from "../../../gateway/app/config/load.js";
import type { Config } from "../../../gateway/app/config/schema.js";
import { watchConfig } from "../../../gateway/app/config/watch.js";
import { type Gateway, startGateway } from "../../../gateway/app/gateway.js";
import { tuneHeap } from "./heap.js";
import { overlayOf, type ServeFlags } from "./serve-flags.js";

const DEFAULT_FILES = ["graftway.yaml", "graftway.yml", "graftway.json"];

/** Runs a gateway until SIGINT or SIGTERM. */
export async function serve(flags: ServeFlags, onReady?: (gateway: Gateway) => void): Promise<void> {
  tuneHeap();

  const overlay = overlayOf(flags);
  const file = flags.config ?? DEFAULT_FILES.find((name) => existsSync(name));

  // The gateway logs that it is serving before it returns, so a signal can come at any time.
  const stopped = stopSignal();
  const start = async (): Promise<Gateway> => {
    const config = file === undefined ? await resolveConfig({}, ".") : await loadConfig(file);
    return startGateway(await overlay(config));
  };

  // Watching begins before the file is read, so that no edit falls between the two.
  const starting = Promise.resolve().then(start);
  const stopWatching = file === undefined ? undefined : followEdits(file, starting, overlay);

  let gateway: Gateway | undefined;
  try {
    gateway = await starting;
    if (file === undefined && !flags.mount) {
      gateway.log.warn("Nothing is mounted. Add --mount /docs=DIR, or write a graftway.yaml.");
    }
    onReady?.(gateway);

    gateway.log.info(`Stopping on ${await stopped}.`);
  } finally {
    await stopWatching?.();
    await gateway?.close();
    // A plugin's forgotten timer or socket must not keep the process alive.
    setTimeout(() => process.exit(), 1000).unref();
  }
}

function followEdits(
  file: string,
  starting: Promise<Gateway>,
  overlay: (config: Config) => Promise<Config>,
): () => Promise<void> {
  const started = starting.catch(() => undefined);
  return watchConfig(
    file,
    async (config) => {
      const gateway = await started;
      await gateway?.reconfigure(await overlay(config));
      gateway?.log.info(`Reloaded ${file}.`);
    },
    ({ message }) => {
      void started.then((gateway) =>
        gateway?.log.error(`The edit was not applied, and the old configuration keeps running. ${message}`),
      );
    },
  );
}

/** Resolves at the first signal. A later one ends the process at once, as it does by default. */
function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    function onSignal(signal: NodeJS.Signals): void {
      resolve(signal);
      // Under npm, one Ctrl-C arrives twice: from the terminal, and passed on by npm.
      setTimeout(() => process.off("SIGINT", onSignal).off("SIGTERM", onSignal), 500).unref();
    }
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
  });
}
