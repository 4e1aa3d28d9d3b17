import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { Binary } from "../../../model/binary.js";
import { carriesStream, mapBinaries, propertiesOf, withProperties } from "../../base/payload.js";
import type { Deadline } from "../../sources/connections/deadline.js";

/** Pauses the source's timeout while a client's bytes are awaited, and runs the rules again afterwards, since a lock may have expired. */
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
