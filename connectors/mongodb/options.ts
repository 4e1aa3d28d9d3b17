import { z } from "zod";

export const mongodbOptions = z.strictObject({
  uri: z
    .string()
    .regex(/^mongodb(\+srv)?:\/\//, "must start with mongodb:// or mongodb+srv://")
    .describe('The connection string, usually "${VARIABLE}".'),
  database: z
    .string()
    .refine(isDatabaseName, 'must be 1 to 63 bytes long, without spaces or any of / \\ . " $')
    .optional()
    .describe("The database to show. Default: the one in the URI, or else all of them."),
  buckets: z
    .array(z.string().min(1))
    .default(["fs"])
    .describe("Folders created under these names become GridFS buckets, not collections."),
  revisions: z.int().min(1).optional().describe("How many revisions of a GridFS file to keep. Default: all."),
});

export type MongodbOptions = z.infer<typeof mongodbOptions>;

export function isDatabaseName(name: string): boolean {
  return /^[^/\\. "$\0]+$/.test(name) && Buffer.byteLength(name) < 64;
}
