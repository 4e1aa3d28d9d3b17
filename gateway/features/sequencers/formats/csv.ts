import { z } from "zod";
import { defineSequencer, type InputFile } from "../../../../connectors/sdk/sequencer.js";
import { decodeTextStream } from "../../../../model/text/decode.js";
import { decodingOf, encodingOptions } from "./encoding.js";
import { tableOptions } from "./table/options.js";
import { readTable } from "./table/table.js";

/** Comma-, semicolon-, tab- and bar-separated tables. */
export default defineSequencer({
  name: "csv",
  options: z.strictObject({
    ...tableOptions.shape,
    ...encodingOptions.shape,
    delimiter: z
      .string()
      .regex(/^[^"\r\n]+$/, "expected a separator without quotes or line breaks")
      .optional(),
  }),

  async sequence(file, options) {
    const { findDialect, readRows } = await import("./table/delimited.js");
    const text = (): AsyncIterable<string> =>
      withoutNuls(decodeTextStream(file.stream(), decodingOf(file, options.encoding)), file);
    const dialect = await findDialect(text(), options.delimiter);

    const table = await readTable({
      options,
      rows: readRows(text(), dialect),
      file,
      delimited: true,
      // Semicolons are the separator of countries that write a decimal comma.
      usualMark: dialect.delimiter === ";" ? undefined : ".",
      warn: (message) => file.warn(message),
    });
    return { type: "table:table", ...table };
  },
});

/** Database dumps leave them in. Unseen in a cell, one would turn a number into text and keep a key from matching. */
async function* withoutNuls(text: AsyncIterable<string>, file: InputFile): AsyncIterable<string> {
  for await (const piece of text) {
    if (piece.includes("\0")) file.warn("The file has NUL characters, which were left out.");
    yield piece.replaceAll("\0", "");
  }
}
