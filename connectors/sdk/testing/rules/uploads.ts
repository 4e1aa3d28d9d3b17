import { setImmediate } from "node:timers/promises";
import { Binary } from "../../../../model/binary.js";
import { GraftwayError, hasKind, messageOf } from "../../../../model/error.js";
import { DATA } from "../../../../model/node.js";
import type { Path } from "../../../../model/path.js";
import type { Properties } from "../../../../model/value.js";
import type { PatchWrite } from "../../write.js";
import { ensureSameNames } from "../compare.js";
import { ensure, failureOf, needs, type Rule, type RuleContext } from "../rule.js";
import { creation, sampleBytes, type Scratch } from "../scratch.js";
import { TimedOut } from "../time-limit.js";

/** More than one chunk of any common store, and a multiple of none. */
const UPLOAD_BYTES = 300_001;
const CHUNK_BYTES = 50_000;

/** Like a client's upload: of unknown size, in chunks, and good for one reading. */
function upload(data: Buffer, atEnd?: () => void): Properties {
  let isOpened = false;

  async function* open(): AsyncIterable<Uint8Array> {
    ensure(!isOpened, "An upload was read twice. Its bytes come only once.");
    isOpened = true;

    for (let offset = 0; offset < data.length; offset += CHUNK_BYTES) {
      await setImmediate();
      yield data.subarray(offset, offset + CHUNK_BYTES);
    }
    atEnd?.();
  }
  return { [DATA]: new Binary({ open }) };
}

function replacement(path: Path, set: Properties): PatchWrite {
  return { op: "patch", path, set, unset: [] };
}

async function firstUpload(context: RuleContext): Promise<{ scratch: Scratch; path: Path; data: Buffer }> {
  const scratch = context.scratch();
  const path = scratch.fresh();
  needs(await scratch.holds(path, DATA), "The source holds no binaries.");

  const data = sampleBytes(UPLOAD_BYTES);
  await scratch.write(creation(path, upload(data)));
  return { scratch, path, data };
}

const uploads: Rule = {
  name: "uploads",
  summary: "uploaded bytes read back the same, and replace the old ones whole",
  async check(context) {
    const { source } = context;
    const { scratch, path, data } = await firstUpload(context);
    ensure(
      data.equals(await source.bytes(path, DATA)),
      `${path} has other bytes than those it was created with.`,
    );

    for (const next of [sampleBytes(1000, 2), Buffer.alloc(0)]) {
      await scratch.write(replacement(path, upload(next)));
      const found = await source.bytes(path, DATA);
      ensure(
        next.equals(found),
        `${path} has other bytes than the ${next.length} that replaced its old ones.`,
      );
    }
  },
};

const brokenUploads: Rule = {
  name: "broken-uploads",
  summary: "an upload that is cut off fails the write, and stores nothing",
  async check(context) {
    const { source } = context;
    const { scratch, path, data } = await firstUpload(context);

    for (const { target, aborts } of [
      { target: scratch.fresh(), aborts: false },
      { target: scratch.fresh(), aborts: true },
      { target: path, aborts: false },
      { target: path, aborts: true },
    ]) {
      const controller = new AbortController();
      const cutOff = upload(sampleBytes(UPLOAD_BYTES, 3), () => {
        if (aborts) controller.abort();
        throw new GraftwayError("cancelled", "The upload was cut off.");
      });
      const operation = target === path ? replacement(path, cutOff) : creation(target, cutOff);

      const error = await failureOf(scratch.writeAll([operation], controller.signal));
      ensure(error, `A ${operation.op} of ${target} succeeded, though its upload was cut off.`);
      ensure(!(error instanceof TimedOut), messageOf(error));
      needs(!hasKind(error, "refused"), messageOf(error));

      const when = `After a ${operation.op} whose upload was cut off`;
      ensureSameNames(await source.names(scratch.path), [path.name], when);
      ensure(data.equals(await source.bytes(path, DATA)), `${when}, ${path} has lost its old bytes.`);
    }
  },
};

export const UPLOAD_RULES = [uploads, brokenUploads];
