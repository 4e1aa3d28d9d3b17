import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import fc from "fast-check";

/** Writes as a later release might: every message begins and ends with fields that this one does not know. */
export class LaterWriter extends BinaryWriter {
  #count = 0;

  override fork() {
    return super.fork().unknownField();
  }

  override join() {
    this.unknownField();
    return super.join();
  }

  unknownField() {
    const kind = this.#count++ % 6;
    if (kind === 0) return this.tag(90, WireType.Varint).int64(-1);
    if (kind === 1) return this.tag(91, WireType.LengthDelimited).string("later");
    if (kind === 2) return this.tag(92, WireType.Bit64).double(1);
    if (kind === 3) return this.tag(93, WireType.StartGroup).uint32(8).uint32(1).tag(93, WireType.EndGroup);
    // A known number with another type is an unknown field too.
    return kind === 4 ? this.tag(1, WireType.Bit32).float(1) : this;
  }
}

/** Functions that change, insert or drop a few bytes, or cut the bytes short. */
export const damage = fc
  .array(fc.tuple(fc.constantFrom("set", "flip", "insert", "drop", "cut"), fc.nat(), fc.nat(255)), {
    minLength: 1,
    maxLength: 2,
  })
  .map((edits) => (whole: Uint8Array) => {
    const bytes = [...whole];
    for (const [edit, place, byte] of edits) {
      const at = place % Math.max(bytes.length, 1);
      if (edit === "set") bytes[at] = byte;
      else if (edit === "flip") bytes[at] ^= 1 << (byte % 8);
      else if (edit === "insert") bytes.splice(at, 0, byte);
      else bytes.splice(at, edit === "drop" ? 1 : Infinity);
    }
    return Buffer.from(bytes);
  });

/** Runs steps to their end, and counts their pauses. */
export function counted(steps) {
  for (let pauses = 0; ; pauses++) {
    const { done, value } = steps.next();
    if (done) return { pauses, value };
  }
}
