import { defineConnector, size, z } from "../sdk/index.js";
import { MemoryConnector } from "./connector.js";

const options = z.strictObject({
  seed: z
    .union([z.string().min(1), z.record(z.string(), z.unknown())], {
      error: "Give the path of a JSON or YAML file, or the nodes themselves as a map.",
    })
    .optional()
    .describe("What the source holds at the start: a JSON or YAML file, or the data itself."),
  maxSize: size
    .refine((bytes) => bytes > 0, "expected more than 0")
    .prefault("1GB")
    .describe("About how much memory the source may take. Writes past it are refused."),
});

/** A tree that lives in the gateway's memory, and is gone when the gateway stops. */
export default defineConnector({
  name: "memory",
  options,
  async open({ seed, maxSize }, { directory, signal }) {
    const connector = new MemoryConnector(maxSize);
    if (seed !== undefined) {
      const { readSeed } = await import("./seed.js");
      await connector.write(await readSeed(seed, directory), signal);
    }
    return connector;
  },
});
