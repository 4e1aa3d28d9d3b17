import { quote } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import type { Path } from "../../../model/path.js";
import { offerChoices } from "../../base/choices.js";
import { projectionOf } from "../../tree/federation/projection.js";
import type { ConfigChecker } from "./checker.js";
import { type Config, configSchema, type ProjectionConfig } from "./schema.js";

const projectionSchema = configSchema.shape.projections.unwrap().element;

/** Where a projection shows in the tree. */
export function projectedPath(projection: ProjectionConfig): Path {
  return projectionOf(projection, true).path;
}

/** Where a configuration's projections show in the default workspace. */
export function projectedPaths({ projections }: Config): Path[] {
  return projections.filter(({ workspace }) => workspace === DEFAULT_WORKSPACE).map(projectedPath);
}

/** What no schema can see: that each source exists, and that no two projections claim one path. */
export function checkProjections(
  inputs: readonly unknown[],
  sources: readonly string[],
  checker: ConfigChecker,
): void {
  const known = [...sources, LOCAL];
  const claims = new Map<string, number>();

  for (const [index, input] of inputs.entries()) {
    // The check of the whole file reports what is wrong with the shape.
    const { data: projection } = projectionSchema.loose().safeParse(input);
    if (!projection) continue;

    const { source, workspace } = projection;
    if (!known.includes(source)) {
      checker.add(
        ["projections", index, "source"],
        `there is no source ${quote(source)}. ${offerChoices(source, known)}`,
      );
      continue;
    }

    const path = projectedPath(projection).toString();
    const claim = JSON.stringify([workspace, path]);
    const rival = claims.get(claim);
    if (rival === undefined) claims.set(claim, index);
    else
      checker.add(
        ["projections", index],
        `projections[${rival}] is at ${path} too. Give one another alias or parent.`,
      );
  }
}
