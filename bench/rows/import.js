import assert from "node:assert/strict";
import { randomBytes, randomUUID } from "node:crypto";
import { MIB } from "../support/data.js";
import { memoryOf, sampleDuring } from "../support/processes.js";
import { timeOf } from "../support/rounds.js";
import { startGateway } from "../support/servers.js";
import { megabytes } from "../support/table.js";

/** Less than the large file, so a gateway that held it would crash. */
const HEAP_LIMIT = "--max-old-space-size=80";
const OPEN = '<sv:node xmlns:sv="http://www.jcp.org/jcr/sv/1.0" sv:name="top">';

const property = (name, type, value) =>
  `<sv:property sv:name="${name}" sv:type="${type}"><sv:value>${value}</sv:value></sv:property>`;

/** Nodes of about 1 KB in folders of 100. Each has a UUID, and each folder refers forward to its last node. */
function* nodes(size) {
  yield OPEN;
  for (let sent = 0; sent < size;) {
    const ids = Array.from({ length: 100 }, () => randomUUID());
    const children = ids.map((id, i) => {
      const content =
        property("jcr:uuid", "String", id) + property("text", "String", randomBytes(380).toString("hex"));
      return `<sv:node sv:name="n${i}">${content}</sv:node>`;
    });
    const folder = `<sv:node sv:name="f${sent}">${property("last", "Reference", ids.at(-1))}${children.join("")}</sv:node>`;
    sent += folder.length;
    yield folder;
  }
  yield "</sv:node>";
}

function* binary(size) {
  yield `${OPEN}<sv:property sv:name="data" sv:type="Binary"><sv:value>`;
  for (let sent = 0; sent < size; sent += 80_000) yield randomBytes(60_000).toString("base64");
  yield "</sv:value></sv:property></sv:node>";
}

/** Shows that the memory of an import or export does not grow with the file. */
export async function* transfer(lab) {
  const sizes = [lab.scaled(10 * MIB), lab.scaled(100 * MIB)];
  const describe = ({ peak, time }) => `peak ${megabytes(peak)}, ${(time / 1000).toFixed(1)} s`;

  for (const shape of [nodes, binary]) {
    const [small, large] = [await measure(lab, shape, sizes[0]), await measure(lab, shape, sizes[1])];
    for (const step of ["Import", "Export"]) {
      yield {
        work: `${step} of ${megabytes(sizes[1])}: ${shape.name}`,
        measured: describe(large[step]),
        against: `${megabytes(sizes[0])}: ${describe(small[step])}`,
        ratio: large[step].peak / small[step].peak,
      };
    }
  }
}

async function measure(lab, shape, size) {
  const gateway = await startGateway(lab, {}, { nodeFlags: [HEAP_LIMIT] });
  const { client } = gateway;

  async function observe(work) {
    let time;
    const timed = async () => (time = await timeOf(work));
    return { peak: Math.max(...(await sampleDuring(() => memoryOf(gateway), 20, timed))), time };
  }

  async function drain() {
    let bytes = 0;
    for await (const chunk of client.export("/top")) bytes += chunk.length;
    assert.ok(bytes >= size, `The export has only ${bytes} bytes.`);
  }

  const steps = {
    Import: await observe(() => client.import("/", shape(size))),
    Export: await observe(drain),
  };
  await gateway.stop();
  return steps;
}
