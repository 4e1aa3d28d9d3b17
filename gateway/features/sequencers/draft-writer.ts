import { setImmediate } from "node:timers/promises";
import type { CreateWrite } from "../../../connectors/sdk/write.js";
import { Path } from "../../../model/path.js";
import { leavesOf, type Properties } from "../../../model/value.js";
import type { Draft } from "../../storage/repository/draft.js";
import type { Store } from "../../storage/store/store.js";
import type { DerivedNode } from "./run/spool-reader.js";

/** Where the output's root stands in its draft. */
export const DRAFT_TOP = Path.of("output");

// Other commits wait for one batch at most, and lookups for one slice of it.
const SLICE_NODES = 10;
const BATCH_NODES = 100;
const BATCH_CHARACTERS = 2 ** 18;

/** Stores output where no reader finds it yet. `top` is added to its root. */
export async function fillDraft(
  store: Store,
  draft: Draft,
  output: AsyncIterable<DerivedNode>,
  top: Pick<CreateWrite, "mixins" | "properties">,
  signal: AbortSignal,
): Promise<void> {
  const ancestors: Path[] = [];
  let batch: CreateWrite[] = [];
  let characters = 0;

  for await (const { depth, name, index, type, properties } of output) {
    const path = ancestors[depth - 1]?.child(name, index) ?? DRAFT_TOP;
    ancestors[depth] = path;

    const create = { op: "create", path, type, mixins: [], properties } as const;
    batch.push(depth > 0 ? create : { ...create, ...top, properties: { ...properties, ...top.properties } });
    characters += roughLength(properties);
    if (batch.length < BATCH_NODES && characters < BATCH_CHARACTERS) continue;

    await writeBatch(store, draft, batch, signal);
    [batch, characters] = [[], 0];
  }
  if (batch.length > 0) await writeBatch(store, draft, batch, signal);
}

function writeBatch(
  store: Store,
  draft: Draft,
  batch: readonly CreateWrite[],
  signal: AbortSignal,
): Promise<void> {
  return store.transact(async (transaction) => {
    const tree = draft.within(transaction);
    for (let start = 0; start < batch.length; start += SLICE_NODES) {
      await tree.write(batch.slice(start, start + SLICE_NODES), signal);
      await setImmediate();
    }
  });
}

function roughLength(properties: Properties): number {
  let length = 0;
  for (const leaf of leavesOf(properties)) length += typeof leaf === "string" ? leaf.length + 16 : 32;
  return length;
}
