import { leavesOf, mapLeaves, mapProperties, type Properties, type Value } from "../../model/value.js";
import { Binary, GraftwayError, type WriteOperation } from "../sdk/index.js";
import { propertiesOf } from "../sdk/serve/batches.js";

const MAX_NESTED_BYTES = 16 * 2 ** 20;

export function withProperties(operation: WriteOperation, properties: Properties): WriteOperation {
  if (operation.op === "create") return { ...operation, properties };
  return operation.op === "patch" ? { ...operation, set: properties } : operation;
}

/** Only a whole property can be streamed, so a binary inside a list or an object travels with its bytes. */
export async function withNestedBytes(
  operations: readonly WriteOperation[],
): Promise<readonly WriteOperation[]> {
  const containers = operations.flatMap((operation) => Object.values(propertiesOf(operation)));
  const leaves = containers.flatMap((value) => (value instanceof Binary ? [] : [...leavesOf(value)]));
  const inlined = new Map<Value, Binary>();
  let room = MAX_NESTED_BYTES;

  for (const leaf of leaves) {
    if (!(leaf instanceof Binary) || !leaf.open || leaf.data) continue;

    const chunks: Uint8Array[] = [];
    for await (const chunk of leaf.bytes()) {
      room -= chunk.length;
      if (room < 0) {
        throw new GraftwayError(
          "exhausted",
          "A write to a remote source may hold 16 MiB of binaries inside lists and objects.",
        );
      }
      chunks.push(chunk);
    }
    inlined.set(leaf, new Binary({ data: Buffer.concat(chunks) }));
  }
  if (inlined.size === 0) return operations;

  const inline = (value: Value): Value => mapLeaves(value, (leaf) => inlined.get(leaf) ?? leaf);
  return operations.map((operation) =>
    withProperties(operation, mapProperties(propertiesOf(operation), inline)),
  );
}
