import type { Path } from "../../../model/path.js";
import type { Derivation } from "./rule.js";

/** Whether `reader` takes the output of `writer` as input, which it does only if its glob starts inside it. */
export function follows(reader: Derivation, writer: Derivation): boolean {
  return (
    reader !== writer && reader.workspace === writer.workspace && writer.output.isAtOrAbove(reader.input.base)
  );
}

/** Whether a path lies in output that a rule must not read: its own, and that of rules it does not follow. */
export function isOffLimits(rules: readonly Derivation[], reader: Derivation, path: Path): boolean {
  return rules.some(
    (writer) =>
      writer.workspace === reader.workspace && writer.output.isAtOrAbove(path) && !follows(reader, writer),
  );
}

/**
 * The rules whose output a workspace may hold. Output travels with clones and merges, so these are the workspace's own
 * rules, and those of other workspaces wherever none of its own writes.
 */
export function derivationsIn(all: readonly Derivation[], workspace: string): Derivation[] {
  const own = all.filter((it) => it.workspace === workspace);
  const foreign = all.filter((it) => !own.some(({ output }) => output.isAtOrAbove(it.output)));
  return [...own, ...foreign.map(({ input, output }) => ({ workspace, input, output }))];
}

/**
 * The inputs that a path of output derives from: it should be readable only by those who may read them all.
 * It is the file for a file's output and all below it, and the mirrored folder for a folder above that. There
 * are several where rules share an output folder or follow one another, and none for a path that is not output.
 */
export function derivedFrom(rules: readonly Derivation[], workspace: string, path: Path): Path[] {
  const writers = rules.filter((rule) => rule.workspace === workspace && rule.output.isAncestorOf(path));
  const mirrored = writers.map((rule) => ({ rule, input: path.rebase(rule.output, rule.input.base) }));
  const files = mirrored.flatMap(({ rule, input }) =>
    input
      .pathsFromRoot()
      .filter((file) => rule.input.matches(file))
      .map((file) => ({ rule, input: file })),
  );

  const sources = files.length > 0 ? files : mirrored;
  const inputs = sources.flatMap(({ rule, input }) => {
    const earlier = rules.some((writer) => follows(rule, writer));
    return [
      input,
      ...(earlier
        ? derivedFrom(
            rules.filter((other) => other !== rule),
            workspace,
            input,
          )
        : []),
    ];
  });
  return [...new Map(inputs.map((input) => [input.toString(), input])).values()];
}
