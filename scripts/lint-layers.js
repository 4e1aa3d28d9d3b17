// An ESLint rule that holds gateway/ to its layers. docs/architecture.md describes them.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix, relative, sep } from "node:path";
import typescript from "typescript";

/** Each may import only those before it. */
export const LAYERS = ["base", "storage", "sources", "tree", "features", "server", "app", "index.ts"];

/** The imports of a file that stay inside the gateway, type-only and dynamic ones too. Paths start at `gateway/`. */
function importsOf(file, text) {
  return typescript
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName, pos }) => ({
      target: posix.join(posix.dirname(file), fileName).replace(/\.js$/, ".ts"),
      position: pos,
    }))
    .filter(({ target }) => !target.startsWith("../"));
}

/** An import joins two neighbours: the entries of the nearest folder that holds both files. */
function neighboursOf(file, target) {
  const [from, to] = [file.split("/"), target.split("/")];
  const depth = from.findIndex((name, i) => name !== to[i]) + 1;
  return [from.slice(0, depth).join("/"), to.slice(0, depth).join("/")];
}

/** For each file and folder, the neighbours that it imports. */
function readGraph(root) {
  const graph = new Map();
  const files = readdirSync(root, { recursive: true }).filter((name) => name.endsWith(".ts"));

  for (const file of files.map((name) => name.replaceAll(sep, "/"))) {
    for (const { target } of importsOf(file, readFileSync(join(root, file), "utf8"))) {
      const [from, to] = neighboursOf(file, target);
      graph.set(from, (graph.get(from) ?? new Set()).add(to));
    }
  }
  return graph;
}

/** The shortest chain of imports from one neighbour to another, if there is one. */
function chainBetween(graph, start, end) {
  const chains = new Map([[start, [start]]]);
  for (const [last, chain] of chains) {
    for (const next of graph.get(last) ?? []) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return chains.get(end);
}

function faultOf(graph, file, target) {
  const [from, to] = neighboursOf(file, target);
  if (!from.includes("/")) {
    return LAYERS.indexOf(to) > LAYERS.indexOf(from)
      ? `${from} may not import ${to}, a later layer.`
      : undefined;
  }

  const back = chainBetween(graph, to, from);
  return back && `This import closes a circle: ${[from, ...back].join(" → ")}.`;
}

/** `root` is the gateway's folder. */
export function layersRule(root) {
  let known = { graph: undefined, time: 0 };

  // An editor keeps the rule loaded, so the graph must not last for ever.
  function currentGraph() {
    if (Date.now() - known.time > 10_000) known = { graph: readGraph(root), time: Date.now() };
    return known.graph;
  }

  return {
    meta: { type: "problem" },
    create: (context) => ({
      Program(node) {
        const file = relative(root, context.filename).replaceAll(sep, "/");
        if (!LAYERS.includes(file.split("/")[0])) {
          context.report({ node, message: `Put this file in one of the layers: ${LAYERS.join(", ")}.` });
        }

        for (const { target, position } of importsOf(file, context.sourceCode.text)) {
          const message = faultOf(currentGraph(), file, target);
          if (message) context.report({ loc: context.sourceCode.getLocFromIndex(position), message });
        }
      },
    }),
  };
}
