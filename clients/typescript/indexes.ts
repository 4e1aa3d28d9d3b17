import { setTimeout as sleep } from "node:timers/promises";
import { GraftwayError } from "../../model/error.js";
import * as wire from "../../proto/gen/graftway/v1/index_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";

const POLL_INTERVAL = 200;

export interface Index {
  /** As a query writes it: `total`, `address.city`, `[unit price]`. */
  readonly property: string;
  readonly state: "building" | "ready";
  /** Only while it is building. */
  readonly nodesRead?: number;
}

export interface CreateIndexOptions extends CallOptions {
  /** Resolve only once queries use the index. Giving up on that leaves it building. */
  readonly wait?: boolean;
  /** Called again and again during the wait. */
  readonly onProgress?: (index: Index) => void;
}

const service = wire.IndexServiceService;

/** The declared indexes of the own tree. They cover every workspace. */
export class Indexes {
  constructor(private readonly connection: Connection) {}

  /** Does nothing if the property has an index already. */
  async create(property: string, options: CreateIndexOptions = {}): Promise<Index> {
    const reply = await this.connection.callWithRetry(service.createIndex, { property }, options);
    if (!reply.index) throw new GraftwayError("internal", "The gateway's reply has no index.");

    let index = indexOf(reply.index);
    while (options.wait && index.state === "building") {
      options.onProgress?.(index);
      await sleep(POLL_INTERVAL);
      index = await this.#current(index, options);
    }
    return index;
  }

  async list(options?: CallOptions): Promise<Index[]> {
    return (await this.connection.callWithRetry(service.listIndexes, {}, options)).indexes.map(indexOf);
  }

  async delete(property: string, options?: CallOptions): Promise<void> {
    await this.connection.call(service.deleteIndex, { property }, options);
  }

  async #current({ property }: Index, options: CallOptions): Promise<Index> {
    const index = (await this.list(options)).find((listed) => listed.property === property);
    if (!index)
      throw new GraftwayError("not-found", `The index on ${property} was deleted during its build.`);
    return index;
  }
}

function indexOf({ property, state, nodesRead }: wire.Index): Index {
  return state === wire.IndexState.READY
    ? { property, state: "ready" }
    : { property, state: "building", nodesRead };
}
