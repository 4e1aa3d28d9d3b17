import { z } from "zod";
import { duration, size } from "../../../connectors/sdk/units.js";
import { messageOf } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { absolutePath } from "../../base/config-fields.js";
import { InputPattern } from "./pattern.js";

const MIN_MEMORY = 128 * 2 ** 20;

const inputPattern = z.string().transform((text, context) => {
  try {
    return new InputPattern(text);
  } catch (error) {
    context.addIssue({ code: "custom", message: messageOf(error) });
    return z.NEVER;
  }
});

const limits = z.strictObject({
  timeout: duration
    .refine((time) => time > 0, "expected more than 0")
    .prefault("5m")
    .describe("How long one file may take."),
  memory: size
    .refine(
      (bytes) => bytes >= MIN_MEMORY,
      "expected at least 128MB: the runtime itself takes about half of that",
    )
    .prefault("1GB")
    .describe("The memory of the process that reads a file."),
  inputSize: size.prefault("1GB").describe("The size of a file."),
  unpackedSize: size.prefault("1GB").describe("What an archive or an Office document unpacks to."),
  nodes: z.int().positive().default(2_000_000).describe("The nodes made from one file."),
});

const rule = z.strictObject({
  sequencer: z
    .string()
    .min(1)
    .describe("A built-in sequencer such as csv, a plugin's file, or an npm package."),
  input: inputPattern.describe("The files to read, such as /docs/**/*.csv."),
  output: absolutePath
    .refine((path) => !path.isRoot, "expected a path below the root, such as /derived")
    .describe("Where in the own tree to mirror the part of the path that follows the glob's fixed folder."),
  workspace: z.string().min(1).default(DEFAULT_WORKSPACE),
  options: z.record(z.string(), z.unknown()).default({}).describe("The sequencer's own options."),
  rescan: duration
    .refine((time) => time >= 100, "expected at least 100ms")
    .optional()
    .describe(
      "How often to look for unreported changes. Default: 1m while a source is not watched, else 1h.",
    ),
  limits: limits.prefault({}),
});

export type RuleConfig = z.output<typeof rule>;

/** The configuration's `sequencers` key. */
export const sequencersSchema = z.array(rule).default([]).describe("Rules that turn files into nodes.");

/** The part of a rule that says where its input and output are. */
export type Derivation = Pick<RuleConfig, "workspace" | "input" | "output">;

/** A checked rule, with its sequencer loaded. */
export interface SequencerRule extends RuleConfig {
  /** Stays while the sequencer, the input, the output and the workspace do. */
  readonly id: string;
  readonly module: string;
  readonly checkedOptions: unknown;
  /** Changes when the same file would give other output. */
  readonly revision: string;
}

export function outputPathOf(route: Derivation, input: Path): Path {
  return input.rebase(route.input.base, route.output);
}
