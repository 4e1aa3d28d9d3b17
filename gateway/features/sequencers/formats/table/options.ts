import { z } from "zod";

const COLUMN_TYPES = ["string", "long", "decimal", "double", "boolean", "date"] as const;
export type ColumnType = (typeof COLUMN_TYPES)[number];

/** What a rule can say about a table, where the file itself leaves doubt. */
export const tableOptions = z.strictObject({
  header: z
    .union([z.int().positive(), z.boolean()])
    .default(true)
    .describe("The line that names the columns, false for none, or true to find it."),
  skip: z.array(z.int().positive()).default([]).describe("Lines to leave out, such as a row of units."),
  decimal: z.enum([".", ","]).optional().describe("The decimal mark."),
  dateOrder: z.enum(["dmy", "mdy"]).optional().describe("How to read 01/02/2024."),
  columns: z.record(z.string(), z.enum(COLUMN_TYPES)).default({}).describe("Types, by column name."),
});

export type TableOptions = z.output<typeof tableOptions>;
