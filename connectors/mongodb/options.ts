import { z } from "zod";

export const mongodbOptions = z.strictObject({
  uri: z.string().regex(/^mongodb(\+srv)?:\/\//, "must start with mongodb:// or mongodb+srv://"),
  /** The database to show. Without it, the one in the URI; without that, all of them. */
  database: z
    .string()
    .refine(isDatabaseName, 'must be 1 to 63 bytes long, without spaces or any of / \\ . " $')
    .optional(),
  /** Folders created under these names become GridFS buckets, not collections. */
  buckets: z.array(z.string().min(1)).default(["fs"]),
  /** How many revisions of a GridFS file to keep when it is overwritten. Without it, all. */
  revisions: z.int().min(1).optional(),
});

export type MongodbOptions = z.infer<typeof mongodbOptions>;

export function isDatabaseName(name: string): boolean {
  return /^[^/\\. "$\0]+$/.test(name) && Buffer.byteLength(name) < 64;
}
