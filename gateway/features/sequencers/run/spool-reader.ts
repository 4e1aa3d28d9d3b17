import { createReadStream } from "node:fs";
import type { Properties } from "../../../../model/value.js";
import { decodeProperties } from "../../../../model/value-codec.js";
import type { SpooledNode } from "./job.js";

/** A node of finished output. Its parent is the nearest node before it that is one level up. */
export interface DerivedNode {
  readonly depth: number;
  readonly name: string;
  readonly type: string;
  readonly properties: Properties;
}

export async function* readSpool(path: string): AsyncIterable<DerivedNode> {
  const chunks: AsyncIterable<string> = createReadStream(path, "utf8");
  let unfinished = "";

  for await (const chunk of chunks) {
    const lines = chunk.split("\n");
    lines[0] = unfinished + (lines[0] ?? "");
    unfinished = lines.pop() ?? "";

    for (const line of lines) {
      const [depth, name, type, properties] = JSON.parse(line) as SpooledNode;
      yield { depth, name, type, properties: decodeProperties(properties) };
    }
  }
}
