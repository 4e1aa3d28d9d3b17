import { defineSequencer, type InputFile } from "../../../../../connectors/sdk/sequencer.js";
import { tableOptions } from "../table/options.js";

const COMPOUND_FILE = "d0cf11e0a1b11ae1";

/** Word, Excel and PowerPoint files, told apart by their content. The options apply to sheets. */
export default defineSequencer({
  name: "office",
  options: tableOptions,
  async sequence(file, options) {
    if (await isCompoundFile(file)) {
      const { readLegacy } = await import("./legacy.js");
      return readLegacy(file);
    }

    const { readModern } = await import("./modern.js");
    return readModern(file, options);
  },
});

async function isCompoundFile(file: InputFile): Promise<boolean> {
  for await (const chunk of file.stream())
    return Buffer.from(chunk.subarray(0, 8)).toString("hex") === COMPOUND_FILE;
  return false;
}
