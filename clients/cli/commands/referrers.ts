import { type Command, Option } from "commander";
import { nodeCommand, type TargetFlags, targetOf } from "../flags.js";
import type { Session } from "../session.js";

interface ReferrersFlags extends TargetFlags {
  readonly strong?: boolean;
  readonly weak?: boolean;
}

export function addReferrers(program: Command, session: Session): void {
  nodeCommand(program, "referrers")
    .description("list the nodes that refer to a node")
    .addOption(new Option("--strong", "only those that keep it from being removed").conflicts("weak"))
    .option("--weak", "only those that do not")
    .action(async (path: string | undefined, flags: ReferrersFlags) => {
      const strength = flags.strong ? "strong" : flags.weak ? "weak" : undefined;
      const client = await session.client();
      for await (const referrer of client.referrers(targetOf(path, flags), { strength })) {
        const columns = [referrer.weak ? "weak  " : "strong", referrer.path, referrer.properties.join(", ")];
        await session.result(referrer, columns.join("  "));
      }
    });
}
