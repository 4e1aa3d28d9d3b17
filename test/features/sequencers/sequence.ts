import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sequenceFile } from "../../../gateway/features/sequencers/process/sequence.js";
import { loadSequencer } from "../../../gateway/features/sequencers/registry.js";
import { readSpool } from "../../../gateway/features/sequencers/run/spool-reader.js";
import { printSegment } from "../../../model/segment.js";
import { all } from "../../support/setup.js";

export const LIMITS = {
  memory: 2 ** 29,
  timeout: 60_000,
  inputSize: 2 ** 24,
  unpackedSize: 2 ** 24,
  nodes: 100_000,
};

/** Runs a sequencer on this thread. Returns its output by path, each node as its properties and `$type`. */
export async function sequence(
  sequencer,
  content,
  { options = {}, name = `file.${sequencer}`, limits = {} } = {},
) {
  const folder = await mkdtemp(join(tmpdir(), "graftway-test-"));
  const [inputPath, outputPath] = [join(folder, "input"), join(folder, "output")];
  try {
    await writeFile(inputPath, content);
    const { definition, module } = await loadSequencer(sequencer, folder);
    const job = {
      module,
      name,
      inputPath,
      outputPath,
      size: content.length,
      limits: { ...LIMITS, ...limits },
    };
    const { warnings } = await sequenceFile({ ...job, options: definition.options?.parse(options) });
    return { nodes: await byPath(readSpool(outputPath)), warnings };
  } finally {
    await rm(folder, { recursive: true });
  }
}

export async function byPath(output) {
  const nodes = {};
  const steps = [];
  for (const node of (await all(output)).flat()) {
    steps.length = node.depth;
    const pathWith = (index) => [...steps, printSegment({ name: node.name, index })].join("/") || "/";
    let index = 1;
    while (pathWith(index) in nodes) index++;
    steps.push(printSegment({ name: node.name, index }));
    nodes[steps.join("/") || "/"] = { $type: node.type, ...node.properties };
  }
  return nodes;
}

/** The properties of a table's rows. */
export function rowsOf(nodes) {
  return Object.values(nodes).flatMap(({ $type, ...row }) => ($type === "table:row" ? [row] : []));
}
