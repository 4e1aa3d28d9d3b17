import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { withHiddenPaths } from "../../gateway/app/config/hidden-paths.js";
import { loadConfig } from "../../gateway/app/config/load.js";
import { temporaryFolder } from "../connectors/filesystem/source.js";
import { testGateway } from "../support/gateway.js";
import { serve } from "../support/serving.js";

const TOKEN = "0123456789abcdef0123456789abcdef";
const SOURCES = { here: { connector: "filesystem", options: { root: "." }, writable: true } };
const MOUNTED = { sources: SOURCES, projections: [{ source: "here" }] };
const NOT_FOUND = { kind: "not-found" };

const accessWith = (...files) => ({
  roles: { all: { admin: ["/"] } },
  anonymous: ["all"],
  tokens: files.map((file) => ({ name: file, file, roles: ["all"] })),
});

function folderWith(files) {
  const folder = temporaryFolder();
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(folder, name), text);
  return folder;
}

async function embedded(config, directory) {
  const gateway = await testGateway(config, { directory });
  onTestFinished(() => gateway.close());
  return gateway;
}

async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

const names = async (client, path) => (await all(client.list(path))).map(({ name }) => name);

describe("the gateway's own files", () => {
  it("are the store, the configuration, and its keys and tokens", async () => {
    const config = {
      tls: { cert: "cert.pem", key: "key.pem", clientCa: "ca.pem" },
      access: { ...accessWith("tokens"), jwt: { keys: "jwks.json", issuer: "i", audience: "a" } },
      sources: {
        plugin: {
          connector: "remote",
          options: { address: "127.0.0.1:1", tls: { cert: "c", key: "client.key" } },
        },
        inline: { connector: "remote", options: { address: "127.0.0.1:1", tls: { key: "-----BEGIN KEY" } } },
        shop: {
          connector: "mongodb",
          options: { uri: "mongodb://127.0.0.1/?tlsCertificateKeyFile=%2Fdb.pem" },
        },
      },
    };
    const folder = folderWith({ "g.json": JSON.stringify(config) });

    const inFolder = ["g.json", "graftway-data", "key.pem", "ca.pem", "jwks.json", "tokens", "client.key"];
    expect(withHiddenPaths(await loadConfig(join(folder, "g.json"))).hiddenPaths).toEqual([
      ...inFolder.map((name) => join(folder, name)),
      "/db.pem",
    ]);
  });

  it("are absent from lookups, listings, queries, copies, exports and sequencers", async () => {
    const folder = folderWith({ "tokens.json": TOKEN, "open.json": "{}" });
    const sequencers = [{ sequencer: "json", input: "/here/**/*.json", output: "/derived" }];
    const { client } = await embedded({ ...MOUNTED, access: accessWith("tokens.json"), sequencers }, folder);

    for (const path of ["/here/tokens.json", "/here/graftway-data", "/here/graftway-data/data.mdb"]) {
      await expect(client.get(path)).rejects.toMatchObject(NOT_FOUND);
      await expect(client.readBytes(path)).rejects.toMatchObject(NOT_FOUND);
      await expect(client.copy(path, "/copy")).rejects.toMatchObject(NOT_FOUND);
      await expect(client.write(path, "mine")).rejects.toThrow();
    }
    expect(fs.readFileSync(join(folder, "tokens.json"), "utf8")).toBe(TOKEN);
    expect(await names(client, "/here")).toEqual(["open.json"]);
    expect(await all(client.query("SELECT [jcr:path] FROM [nt:file]"))).toEqual([
      { "jcr:path": "/here/open.json" },
    ]);
    expect(Buffer.concat(await all(client.export("/here"))).toString()).not.toMatch(/tokens|graftway-data/);

    await expect.poll(() => client.find("/derived/open.json"), { timeout: 20_000 }).toBeDefined();
    const files = await all(client.sequencers.files("/", { all: true }));
    expect(files.map(({ input }) => input)).toEqual(["/here/open.json"]);
  });

  it("include what a reload names, which leaves other sources open", async () => {
    const folder = folderWith({ first: TOKEN, second: `${TOKEN}2`, open: "" });
    const base = {
      sources: { ...SOURCES, notes: { connector: "memory", writable: true } },
      projections: [{ source: "here" }, { source: "notes" }],
    };
    const { client, reconfigure } = await embedded({ ...base, access: accessWith("first") }, folder);
    await client.create("/notes/kept");
    expect(await names(client, "/here")).toEqual(["open", "second"]);
    expect(String(await client.readBytes("/here/second"))).toBe(`${TOKEN}2`);

    await reconfigure({ ...base, access: accessWith("second"), store: "next-store" });
    expect(await names(client, "/here")).toEqual(["open"]);
    await expect(client.readBytes("/here/second")).rejects.toMatchObject(NOT_FOUND);
    await expect(client.create("/here/next-store")).rejects.toMatchObject({ kind: "refused" });
    expect(await names(client, "/notes")).toEqual(["kept"]);
  });

  it("lose what a sequencer made of them before a reload named them", async () => {
    const folder = folderWith({ "tokens.yaml": `x${TOKEN}` });
    const base = {
      ...MOUNTED,
      sequencers: [{ sequencer: "yaml", input: "/here/*.yaml", output: "/derived" }],
    };
    const { client, reconfigure } = await embedded({ ...base, access: accessWith() }, folder);
    const output = () => client.find("/derived/tokens.yaml");
    await expect.poll(output, { timeout: 20_000 }).toBeDefined();

    await reconfigure({ ...base, access: accessWith("tokens.yaml") });
    await expect.poll(output, { timeout: 20_000 }).toBeUndefined();
  });

  it("are hidden by a plugin that the gateway starts", async () => {
    const built = (path) => JSON.stringify(new URL(`../../dist/connectors/${path}`, import.meta.url));
    const folder = folderWith({
      "plugin.mjs": `import files from ${built("filesystem/index.js")};
        import { serveConnector } from ${built("sdk/index.js")};
        await serveConnector(files);`,
    });
    const options = { command: [process.execPath, "plugin.mjs"], options: { root: "." } };
    const { client } = await embedded(
      { ...MOUNTED, sources: { here: { connector: "remote", options } } },
      folder,
    );

    expect(await names(client, "/here")).toEqual(["plugin.mjs"]);
  });

  it("stay locked after an attempt to read them, so that a second gateway can share the store", async () => {
    const folder = folderWith({ "graftway.yaml": "{}", open: "" });
    const inFolder = ["env", "-C", folder];
    const first = await serve(["--mount", "/here=.", "--writable"], inFolder);
    const lock = join(folder, "graftway-data/lock.mdb");
    fs.linkSync(lock, join(folder, "hard"));
    fs.symlinkSync(lock, join(folder, "soft"));

    await first.client.create("/before");
    expect(await names(first.client, "/here")).toEqual(["open"]);
    for (const path of ["/here/graftway-data/lock.mdb", "/here/hard", "/here/soft", "/here/graftway.yaml"]) {
      await expect(first.client.readBytes(path)).rejects.toMatchObject(NOT_FOUND);
      await expect(first.client.write(path, "mine")).rejects.toThrow();
    }
    const held = new RegExp(`POSIX .* ${first.pid} \\S+:${fs.statSync(lock).ino} `);
    expect(fs.readFileSync("/proc/locks", "utf8")).toMatch(held);

    const second = await serve([], inFolder);
    await second.client.create("/second");
    await first.client.create("/after");
    expect(await names(first.client, "/")).toEqual(expect.arrayContaining(["before", "second", "after"]));
  });
});
