import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";
import filesystem from "../../../connectors/filesystem/index.js";
import { checkConnector } from "../../../connectors/sdk/check.js";
import { Path } from "../../../model/path.js";

export const at = (path) => (typeof path === "string" ? Path.parse(path) : path);

export function temporaryFolder() {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "graftway-files-")));
  fs.chmodSync(folder, 0o755);
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A source over a new folder with these files in it. A name that ends in a slash is an empty folder. */
export async function openSource(files: Record<string, string | Buffer> = {}, options = {}) {
  const outside = temporaryFolder();
  const root = join(outside, "root");
  const disk = (name = "") => join(root, name);

  fs.mkdirSync(root);
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(disk(name)), { recursive: true });
    if (name.endsWith("/")) fs.mkdirSync(disk(name));
    else fs.writeFileSync(disk(name), content);
  }
  return { outside, root, disk, ...(await connect(root, options)) };
}

export async function connect(root, options = {}, hidden = []) {
  const { signal } = new AbortController();
  const warnings: string[] = [];
  const log = { debug() {}, info() {}, error() {}, warn: (message) => warnings.push(message) };
  const context = { source: "files", directory: dirname(root), hiddenPaths: () => hidden, log, signal };

  const opened = await filesystem.open(filesystem.options.parse({ root, ...options }), context);
  const connector = checkConnector(opened, 'source "files"');
  onTestFinished(() => connector.close());

  const get = (path) => connector.get(at(path), signal);
  const page = (path, limit, token?) => connector.list(at(path), { limit, token }, signal);
  const write = async (operation, cancel = signal) =>
    (await connector.write([{ ...operation, path: at(operation.path) }], cancel))[0];

  async function names(path = "/", limit = 100) {
    const all: string[] = [];
    let token;
    do {
      const { children, next } = await page(path, limit, token);
      all.push(...children.map(({ name }) => name));
      token = next;
    } while (token);
    return all;
  }

  async function walk(path = Path.root) {
    const found: string[] = [];
    for (const name of await names(path))
      found.push(String(path.child(name)), ...(await walk(path.child(name))));
    return found;
  }

  async function bytes(path, range = { offset: 0 }) {
    const stream = await connector.read(at(path), "jcr:data", range, signal);
    return stream && buffer(stream);
  }

  async function watch(path = "/", depth = Infinity) {
    const events: string[] = [];
    const failures = [];
    const controller = new AbortController();
    const listener = {
      change: (change) => events.push(`${change.type} ${change.path}`),
      fail: (error) => failures.push(error),
    };
    await connector.watch({ path: at(path), depth }, listener, controller.signal);

    /** Waits for these events, and gives and forgets all that came so far. */
    async function heard(...expected) {
      await expect.poll(() => events, { interval: 10 }).toEqual(expect.arrayContaining(expected));
      return events.splice(0);
    }
    return { events, failures, heard, stop: () => controller.abort() };
  }

  return {
    ...{ connector, warnings, get, page, names, walk, bytes, write, watch },
    realPath: async (path) => String(await connector.realPath(at(path), signal)),
    text: async (path) => (await bytes(path))?.toString(),
    create: (path, properties = {}, more = {}) =>
      write({ op: "create", path, mixins: [], properties, ...more }),
    patch: (path, set, more = {}) => write({ op: "patch", path, set, unset: [], ...more }),
    move: (path, to, more = {}) => write({ op: "move", path, to: at(to), ...more }),
    remove: (path, more = {}) => write({ op: "remove", path, ...more }),
  };
}

export function failure(kind, text = "") {
  return expect.objectContaining({ kind, message: expect.stringContaining(text) });
}

/** Modes do not bind root, so tests of permissions run as somebody else. */
export async function unprivileged(work) {
  if (process.geteuid() !== 0) return work();

  process.seteuid(65534);
  try {
    return await work();
  } finally {
    process.seteuid(0);
  }
}

export function openHandles(kind: "FSEventWrap") {
  return process.getActiveResourcesInfo().filter((resource) => resource === kind).length;
}
