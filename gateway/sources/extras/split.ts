import type { CheckedConnector } from "../../../connectors/sdk/checked-connector.js";
import {
  type CreateWrite,
  MIXIN_TYPES,
  type PatchWrite,
  type WriteOperation,
} from "../../../connectors/sdk/write.js";
import { GraftwayError } from "../../../model/error.js";
import { patchProperties } from "../../../model/value.js";
import { binariesIn, propertiesOf } from "../../base/payload.js";
import { checkSize, type ExtraPatch } from "./extra-rows.js";

/** A write as two: what the source holds, and what the gateway keeps. Either may be missing. */
export interface SplitWrite {
  readonly write: WriteOperation;
  readonly held: WriteOperation | undefined;
  readonly extra: ExtraPatch | undefined;
}

/** A source that is not written holds nothing new, so everything given to it is extra. */
export async function split(connector: CheckedConnector, write: WriteOperation): Promise<SplitWrite> {
  if (write.op !== "create" && write.op !== "patch") return { write, held: write, extra: undefined };

  const set = propertiesOf(write);
  const unset = write.op === "patch" ? write.unset : [];
  const hasMixins = write.op === "patch" ? write.mixins !== undefined : write.mixins.length > 0;
  const names = Object.keys(set).concat(unset, hasMixins ? MIXIN_TYPES : []);

  const answer = connector.write ? await (connector.holds?.(write.path, names) ?? names) : undefined;
  // The checked connector answers with some of the names that it was asked.
  if (answer?.length === names.length) return { write, held: write, extra: undefined };

  const held = new Set(answer);
  const others = names.filter((name) => !held.has(name));
  const extra = {
    set: patchProperties(set, {}, [...held]),
    unset: unset.filter((name) => !held.has(name)),
    mixins: hasMixins && !held.has(MIXIN_TYPES) ? write.mixins : undefined,
  };
  checkSize(extra.set, write.path);
  if (binariesIn(extra.set).some((binary) => !binary.data)) {
    throw new GraftwayError(
      "refused",
      `The source cannot hold these bytes at ${write.path}, and an extra property cannot be streamed.`,
    );
  }
  return { write, held: heldPart(write, others), extra };
}

function heldPart(write: CreateWrite | PatchWrite, others: readonly string[]): WriteOperation | undefined {
  const keepsMixins = !others.includes(MIXIN_TYPES);
  const properties = patchProperties(propertiesOf(write), {}, others);
  if (write.op === "create") return { ...write, properties, mixins: keepsMixins ? write.mixins : [] };

  const unset = write.unset.filter((name) => !others.includes(name));
  const mixins = keepsMixins ? write.mixins : undefined;
  const isEmpty = Object.keys(properties).length + unset.length === 0 && !mixins && write.type === undefined;
  return isEmpty ? undefined : { ...write, set: properties, unset, mixins };
}
