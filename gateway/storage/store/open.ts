import { resolve } from "node:path";
import type { Logger } from "pino";
import { GraftwayError } from "../../../model/error.js";
import type { Clock } from "../../base/clock.js";
import { BackedStore } from "./engine/backed-store.js";
import type { Backend } from "./engine/backend.js";
import { upgrade } from "./engine/upgrade.js";
import type { Store } from "./store.js";

interface StoreOptions {
  /** What a relative folder is resolved against. */
  readonly directory: string;
  readonly log: Logger;
  readonly clock: Clock;
}

/** Opens the store at a folder or a `mongodb://` URI, and creates it if there is none. */
export async function openStore(location: string, options: StoreOptions): Promise<Store> {
  const backend = await openBackend(location, options);
  try {
    await upgrade(backend);
  } catch (error) {
    await backend.close();
    throw error;
  }
  return new BackedStore(backend);
}

async function openBackend(location: string, options: StoreOptions): Promise<Backend> {
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1];
  if (scheme === undefined) {
    const { openLmdb } = await import("./lmdb/backend.js");
    return openLmdb(resolve(options.directory, location), options.clock);
  }
  if (scheme === "mongodb" || scheme === "mongodb+srv") {
    const { openMongo } = await import("./mongodb/backend.js");
    return openMongo(location, options.log);
  }
  throw new GraftwayError("invalid", `A store is a folder or a mongodb:// URI, not a ${scheme}:// one.`);
}
