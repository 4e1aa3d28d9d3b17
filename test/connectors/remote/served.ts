import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import memory from "../../../connectors/memory/index.js";
import remote from "../../../connectors/remote/index.js";
import { serveConnector } from "../../../connectors/sdk/index.js";
import { issue } from "../../server/access/certificates.js";
import { openConnector } from "../../support/conformance.js";

const ignore = () => undefined;
export const SILENT = { debug: ignore, info: ignore, warn: ignore, error: ignore };
export const signal = () => new AbortController().signal;

/** A connector served on a real port, and opened through `remote`. Closing it closes both. */
export async function throughRemote(definition, options = {}) {
  const server = await serveConnector(definition, { listen: "127.0.0.1:0", log: SILENT });
  const connector = await openConnector(remote, { address: server.address, options });
  return {
    ...connector,
    async close() {
      await connector.close();
      await server.close();
    },
  };
}

/** A new folder with, for each name, `NAME.pem` and `NAME.key` for localhost, and their own authority `NAME-ca.pem`. */
export function certificates(...names) {
  const folder = mkdtempSync(join(tmpdir(), "graftway-tls-"));
  for (const name of names) {
    const authority = issue(`Authority of ${name}`);
    const { cert, key } = issue(name, authority);
    writeFileSync(join(folder, `${name}-ca.pem`), authority.cert);
    writeFileSync(join(folder, `${name}.pem`), cert);
    writeFileSync(join(folder, `${name}.key`), key);
  }
  return { folder, read: (file) => readFileSync(join(folder, file)) };
}

/** A zombie has ended too: it only waits for a parent to notice. */
export function isRunning(pid) {
  try {
    return !execFileSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" }).includes("Z");
  } catch (error) {
    if (error.status === 1) return false;
    throw error;
  }
}

/** Closes what was opened when the test ends. */
export async function closing(opening) {
  const opened = await opening;
  onTestFinished(() => opened.close());
  return opened;
}

export const serve = (options = {}) =>
  closing(serveConnector(memory, { listen: "127.0.0.1:0", log: SILENT, ...options }));
export const dial = (options, directory = undefined) => closing(openConnector(remote, options, directory));
