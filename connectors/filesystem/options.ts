import { z } from "zod";

const glob = z
  .string()
  .max(1000)
  .regex(/[^/]/, "A glob cannot be empty.")
  .regex(/^(?!!(?!\())/, 'A glob cannot start with "!". Use include and exclude together.');

const globs = z.preprocess((given) => (typeof given === "string" ? [given] : given), z.array(glob).max(1000));

export const filesystemOptions = z.strictObject({
  root: z.string().min(1),
  include: globs.default([]),
  exclude: globs.default([]),
  symlinks: z.enum(["follow", "hide"]).default("follow"),
  mimeTypes: z.record(z.string(), z.string().min(1)).default({}),
  mountPoint: z.boolean().optional(),
  maxWatchedFolders: z.int().min(1).default(20_000),
  pollMs: z.int().min(10).max(3_600_000).optional(),
});

export type FilesystemOptions = z.infer<typeof filesystemOptions>;
