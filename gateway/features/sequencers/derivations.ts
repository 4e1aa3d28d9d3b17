import type { Path } from "../../../model/path.js";
import type { Derivation } from "./rule.js";

/** Whether `reader` takes the output of `writer` as input, which it does only if its glob starts inside it. */
export function follows(reader: Derivation, writer: Derivation): boolean {
  return (
    reader !== writer && reader.workspace === writer.workspace && writer.output.isAtOrAbove(reader.input.base)
  );
}

/** Whether a path lies in output that a rule must not read: its own, and that of rules it does not follow. */
export function isOffLimits(routes: readonly Derivation[], reader: Derivation, path: Path): boolean {
  return routes.some(
    (writer) =>
      writer.workspace === reader.workspace && writer.output.isAtOrAbove(path) && !follows(reader, writer),
  );
}

/**
 * The inputs that a path of output derives from: it should be readable only by those who may read them all.
 * It is the file for a file's output and all below it, and the mirrored folder for a folder above that. There
 * are several where rules share an output folder or follow one another, and none for a path that is not output.
 */
export function derivedFrom(routes: readonly Derivation[], workspace: string, path: Path): Path[] {
  const writers = routes.filter((route) => route.workspace === workspace && route.output.isAncestorOf(path));
  const mirrored = writers.map((route) => ({ route, input: path.rebase(route.output, route.input.base) }));
  const files = mirrored.flatMap(({ route, input }) =>
    input
      .pathsFromRoot()
      .filter((file) => route.input.matches(file))
      .map((file) => ({ route, input: file })),
  );

  const sources = files.length > 0 ? files : mirrored;
  const inputs = sources.flatMap(({ route, input }) => {
    const earlier = routes.some((writer) => follows(route, writer));
    return [
      input,
      ...(earlier
        ? derivedFrom(
            routes.filter((other) => other !== route),
            workspace,
            input,
          )
        : []),
    ];
  });
  return [...new Map(inputs.map((input) => [input.toString(), input])).values()];
}
