import { pino } from "pino";
import { Binaries } from "../../dist/gateway/storage/binaries/binaries.js";
import { gatewayCall } from "../../dist/gateway/base/call.js";
import { systemClock as clock } from "../../dist/gateway/base/clock.js";
import { DeclaredIndexes } from "../../dist/gateway/features/query/declared-indexes.js";
import { referenceIndexer } from "../../dist/gateway/features/references/reference-index.js";
import { Indexes } from "../../dist/gateway/storage/indexes/indexes.js";
import { usageIndexer } from "../../dist/gateway/storage/indexes/type-usage.js";
import { Repository } from "../../dist/gateway/storage/repository/repository.js";
import { openStore } from "../../dist/gateway/storage/store/open.js";

/** An own tree in an LMDB folder, with a gateway's indexers but no server. */
export async function indexedTree(folder, { withIndexes = true } = {}) {
  const log = pino({ level: "warn" });
  const { signal } = new AbortController();
  const store = await openStore(folder, { directory: folder, log, clock });
  const binaries = new Binaries({ store, clock, log, gracePeriod: 3_600_000 });
  const indexes = new Indexes({ store, clock, log });
  const indexers = [usageIndexer, referenceIndexer, ...(withIndexes ? [indexes] : [])];
  const tree = new Repository({ store, binaries, clock, log, indexers }).connector("default");
  const declared = new DeclaredIndexes({ store, federation: { workspaces: ["default"] } });

  return {
    write: (operations) => tree.write(operations, signal),
    declare: (property) => declared.create(gatewayCall(signal), property),
    async settle() {
      while (await indexes.maintenance.run());
    },
    async close() {
      await indexes.maintenance.close();
      await store.close();
    },
  };
}
