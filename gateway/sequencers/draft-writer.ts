import { setImmediate } from "node:timers/promises";
import type { CreateWrite } from "../../connectors/sdk/write.js";
import { Path } from "../../model/path.js";
import { leavesOf, type Properties } from "../../model/value.js";
import type { Draft } from "../repository/draft.js";
import type { DerivedNode } from "./run/spool-reader.js";

/** Where the output's root stands in its draft. */
export const DRAFT_TOP = Path.of("output");

// Storing takes the serving thread, so each transaction is kept to a few milliseconds of work.
const BATCH_NODES = 100;
const BATCH_CHARACTERS = 2 ** 18;

/** Stores output where no reader finds it yet. `top` is added to its root. */
export async function fillDraft(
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

    await draft.connector.write(batch, signal);
    await setImmediate();
    [batch, characters] = [[], 0];
  }
  if (batch.length > 0) await draft.connector.write(batch, signal);
}

function roughLength(properties: Properties): number {
  let length = 0;
  for (const leaf of leavesOf(properties)) length += typeof leaf === "string" ? leaf.length + 16 : 32;
  return length;
}
