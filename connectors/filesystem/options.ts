import { z } from "zod";
import { duration } from "../sdk/index.js";

const glob = z
  .string()
  .max(1000)
  .regex(/[^/]/, "A glob cannot be empty.")
  .regex(/^(?!!(?!\())/, 'A glob cannot start with "!". Use include and exclude together.');

const globs = z
  .preprocess((given) => (typeof given === "string" ? [given] : given), z.array(glob).max(1000))
  .meta({ type: ["array", "string"] });

export const filesystemOptions = z.strictObject({
  root: z.string().min(1).describe("The folder, relative to the configuration file."),
  include: globs.default([]).describe("Globs of the files to show. Default: all."),
  exclude: globs.default([]).describe("Globs of the files and folders to hide."),
  symlinks: z
    .enum(["follow", "hide"])
    .default("follow")
    .describe("Links that leave the root are never followed."),
  mimeTypes: z.record(z.string(), z.string().min(1)).default({}).describe("MIME types by extension."),
  mountPoint: z.boolean().optional().describe("Whether a file system must be mounted on the root."),
  maxWatchedFolders: z.int().min(1).default(20_000).describe("The most folders to watch at once."),
  poll: duration
    .refine((time) => time >= 10 && time <= 3_600_000, "expected from 10ms to 1h")
    .optional()
    .describe("Poll watched folders at this interval. For network mounts, which send no events."),
});

export type FilesystemOptions = z.infer<typeof filesystemOptions>;
