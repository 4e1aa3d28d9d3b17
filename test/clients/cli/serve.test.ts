import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, it, onTestFinished } from "vitest";
import { folderWith } from "../../app/config/folder.js";
import { runCli, startCli } from "../../support/cli.js";

const ANY_PORT = ["--listen", "127.0.0.1:0", "--http", "false"];
const withAlias = (alias) => `
sources:
  m: { connector: memory }
projections:
  - { source: m, alias: ${alias} }`;

async function serving(cwd, args = []) {
  const gateway = startCli(["serve", ...ANY_PORT, ...args], { cwd });
  const address = () => /"address":"([^"]+)"/.exec(gateway.stderr)?.[1];
  await expect.poll(() => address() ?? gateway.stderr).toMatch(/^127\.0\.0\.1:\d+$/);

  const run = (...command) => runCli(command, { server: address() });
  const names = async () => (await run("ls", "/", "--json")).json.map(({ name }) => name).sort();
  return { gateway, run, names, server: address() };
}

describe("graftway serve", () => {
  it("serves a folder with no file, and stops on SIGTERM though a watch is open", async () => {
    const { gateway, run, server } = await serving(folderWith({ "d/a.txt": "hello" }), [
      "--mount",
      "/x/docs=d",
    ]);
    expect((await run("cat", "/x/docs/a.txt")).stdout).toBe("hello");

    const watch = startCli(["watch", "/x/docs", "--json"], { server });
    await expect.poll(() => watch.stdout).toContain("ready");
    expect(await gateway.stop("SIGTERM")).toBe(0);
  });

  it("gives cat a cached file only within its --max-age", async () => {
    const folder = folderWith({
      "graftway.yaml": `
sources:
  d: { connector: filesystem, options: { root: d }, watch: false, cache: { ttl: 1h } }
projections:
  - { source: d, alias: docs }`,
      "d/a.txt": "first",
    });
    const { run } = await serving(folder);
    const cat = async (...flags) => (await run("cat", "/docs/a.txt", ...flags)).stdout;

    expect(await cat("--max-age", "1h")).toBe("first");
    writeFileSync(join(folder, "d/a.txt"), "second");
    expect(await cat("--max-age", "1h")).toBe("first");
    expect(await cat("--max-age", "1ms")).toBe("second");
    writeFileSync(join(folder, "d/a.txt"), "the third");
    expect(await cat()).toBe("the third");
  });

  it("follows edits of ./graftway.yaml, outlasts a bad one, and keeps its mounts", async () => {
    const folder = folderWith({ "graftway.yaml": withAlias("first"), "d/a.txt": "" });
    const { gateway, names } = await serving(folder, ["--mount", "/docs=d"]);

    writeFileSync(join(folder, "graftway.yaml"), withAlias("bad").replace("connector", "conector"));
    await expect
      .poll(() => gateway.stderr)
      .toMatch(/keeps running.*graftway\.yaml:3:8: sources\.m\.conector/);
    expect(await names()).toEqual(["docs", "first"]);

    writeFileSync(join(folder, "graftway.yaml"), withAlias("second"));
    await expect.poll(() => gateway.stderr).toContain("Reloaded graftway.yaml");
    expect(await names()).toEqual(["docs", "second"]);
    expect(await gateway.stop("SIGINT")).toBe(0);
  });

  it("stops though a plugin leaves a timer running", async () => {
    const folder = folderWith({
      "graftway.yaml": "sources: { p: { connector: ./p.mjs } }",
      "p.mjs": `setInterval(() => {}, 1000);
        export default { name: "p", contractVersion: 1, open: () => ({ get: () => ({}), list: () => [] }) };`,
    });
    const { gateway } = await serving(folder);
    expect(await gateway.stop()).toBe(0);

    writeFileSync(join(folder, "graftway.yaml"), "\nlgo: info", { flag: "a" });
    const refused = await runCli(["serve"], { cwd: folder });
    expect(refused.code).toBe(1);
    expect(refused.stderr).toContain('graftway.yaml:2:1: lgo: unknown key. Did you mean "log"?');
  });

  it("says that its port is in use", async () => {
    const rival = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void rival.close());
    await once(rival, "listening");

    const address = `127.0.0.1:${rival.address().port}`;
    const { code, stderr } = await runCli(["serve", "--listen", address, "--http", "false"], {
      cwd: folderWith(),
    });
    expect(code).toBe(1);
    expect(stderr).toContain(`Cannot listen on ${address}: it is in use`);
  });

  it("serves the demo", async () => {
    const demo = fileURLToPath(new URL("../../../examples/demo", import.meta.url));
    const { run } = await serving(folderWith(), ["--config", join(demo, "graftway.yaml"), "--store", "data"]);

    const [csv, book] = await Promise.all([
      run("cat", "/files/products.csv"),
      run("get", "/catalog/books/dune", "--json"),
    ]);
    expect(csv.bytes).toEqual(readFileSync(join(demo, "files/products.csv")));
    expect(book.json[0].properties).toMatchObject({ year: 1965, price: "9.90" });
  });
});
