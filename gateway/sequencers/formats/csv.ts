import { z } from "zod";
import { defineSequencer } from "../../../connectors/sdk/sequencer.js";
import { decodeTextStream } from "../../../model/text/decode.js";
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
      decodeTextStream(file.stream(), decodingOf(file, options.encoding));
    const dialect = await findDialect(text(), options.delimiter);

    const table = await readTable({
      options,
      rows: () => readRows(text(), dialect),
      delimited: true,
      rowType: "table:row",
      // Semicolons are the separator of countries that write a decimal comma.
      usualMark: dialect.delimiter === ";" ? undefined : ".",
      warn: (message) => file.warn(message),
    });
    return { type: "table:table", ...table };
  },
});
