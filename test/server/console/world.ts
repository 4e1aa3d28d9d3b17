import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { defineConnector } from "../../../connectors/sdk/index.js";
import { testGateway } from "../../support/gateway.js";

const DEMO = new URL("../../../examples/demo", import.meta.url);

export const TOKENS = { admin: "admin-0123456789abcdef", reader: "reader-0123456789abcdef" };

/** The reader may see only /files/notes. */
export const ACCESS = {
  roles: { admin: { admin: ["/"] }, reader: { read: ["/files/notes"] } },
  tokens: Object.entries(TOKENS).map(([name, token]) => ({ name, token, roles: [name] })),
};

const broken = defineConnector({
  name: "broken",
  open() {
    throw new Error("no route to it");
  },
});

/** The demo's folder and catalog on a gateway with HTTP, in a copy that a test may change. */
export async function demoWorld({ access = undefined, hasBrokenSource = false } = {}) {
  const directory = mkdtempSync(join(tmpdir(), "graftway-"));
  cpSync(DEMO, directory, { recursive: true });

  const config = {
    http: "127.0.0.1:0",
    access,
    sources: {
      files: { connector: "filesystem", options: { root: "./files" } },
      catalog: { connector: "memory", options: { seed: "./catalog.yaml" }, writable: true },
      ...(hasBrokenSource && { broken: { connector: broken } }),
    },
    projections: [
      { source: "files" },
      { source: "catalog" },
      ...(hasBrokenSource ? [{ source: "broken" }] : []),
    ],
  };
  const served = await testGateway(config, { directory });
  const fileAt = (name) => join(directory, "files", name);

  return {
    ...served,
    config,
    url: `http://${served.gateway.httpAddress}`,
    fileAt,
    save(name, content = "") {
      mkdirSync(dirname(fileAt(name)), { recursive: true });
      writeFileSync(fileAt(name), content);
    },
    async close() {
      await served.close();
      rmSync(directory, { recursive: true, force: true });
    },
  };
}
