// Shows that an import's memory does not grow with the file. Usage: node bench/import.js [SMALL_MB LARGE_MB]
import { fork } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { connect } from "../dist/clients/typescript/index.js";
import { resolveConfig } from "../dist/gateway/config/load.js";
import { startGateway } from "../dist/gateway/gateway.js";

const MB = 1_000_000;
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

/** Without the store's mapped file, which the system takes back when it needs to. */
function ownMemory() {
  if (process.platform !== "linux") return process.memoryUsage.rss();
  return 1024 * Number(/RssAnon:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
}

/** The child's part: it answers each message with its peak memory since the last. */
async function serve(folder) {
  const gateway = await startGateway(
    await resolveConfig({ listen: "127.0.0.1:0", http: false, log: "warn" }, folder),
  );
  let peak = 0;
  setInterval(() => (peak = Math.max(peak, ownMemory())), 20);

  process.on("disconnect", () => process.exit());
  process.on("message", () => {
    process.send(Math.max(peak, ownMemory()));
    peak = 0;
  });
  process.send(gateway.address);
}

async function measure(shape, size) {
  const folder = mkdtempSync(join(tmpdir(), "graftway-bench-"));
  const child = fork(fileURLToPath(import.meta.url), ["--serve", folder], { execArgv: [HEAP_LIMIT] });
  const [address] = await once(child, "message");
  const client = connect(address);

  async function timed(work) {
    const started = performance.now();
    await work();
    const seconds = (performance.now() - started) / 1000;
    child.send("peak");
    const [peak] = await once(child, "message");
    return { seconds, peak };
  }

  async function drain() {
    let bytes = 0;
    for await (const chunk of client.export("/top")) bytes += chunk.length;
    if (bytes < size) throw new Error(`The export has only ${bytes} bytes.`);
  }

  try {
    return { import: await timed(() => client.import("/", shape(size))), export: await timed(drain) };
  } finally {
    client.close();
    if (child.kill("SIGKILL")) await once(child, "exit");
    rmSync(folder, { recursive: true, force: true });
  }
}

async function compare(small = 10, large = 100) {
  const describe = ({ peak, seconds }) => `${Math.round(peak / MB)} MB, ${seconds.toFixed(1)} s`;
  const rows = {};
  for (const shape of [nodes, binary]) {
    const [first, second] = [await measure(shape, small * MB), await measure(shape, large * MB)];
    for (const step of ["import", "export"]) {
      rows[`${step} ${shape.name}`] = {
        [`${small} MB file`]: describe(first[step]),
        [`${large} MB file`]: describe(second[step]),
        "memory ratio": Number((second[step].peak / first[step].peak).toFixed(2)),
      };
    }
  }
  console.table(rows);
}

const [first, second] = process.argv.slice(2);
await (first === "--serve" ? serve(second) : compare(...process.argv.slice(2).map(Number)));
