import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import type { Deadline } from "../../sources/connections/deadline.js";
import { carriesStream, mapBinaries, propertiesOf, withProperties } from "../../base/payload.js";

/** Waiting for a client's bytes is not the source's time, and a lock may run out meanwhile, so the rules look again. */
export function guardStreams(
  write: WriteOperation,
  deadline: Deadline,
  recheck: () => Promise<void>,
): WriteOperation {
  if (!carriesStream(write)) return write;

  async function* guarded(binary: Binary): AsyncIterable<Uint8Array> {
    try {
      deadline.pause();
      for await (const chunk of binary.bytes()) {
        deadline.restart();
        yield chunk;
        deadline.pause();
      }
      await recheck();
    } finally {
      deadline.restart();
    }
  }

  const guard = (binary: Binary): Binary =>
    binary.data ? binary : new Binary({ size: binary.size, open: () => guarded(binary) });
  return withProperties(write, mapBinaries(propertiesOf(write), guard));
}
