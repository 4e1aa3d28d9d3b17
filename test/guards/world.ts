import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { connect } from "../../clients/typescript/index.js";
import { GraftwayError } from "../../model/error.js";
import { secretOf, tokenFor } from "../server/access/setup.js";
import { testGateway } from "../support/gateway.js";
import { all, memory } from "../support/setup.js";
import { OWN_TREE, type SourceKind, SOURCES } from "./sources.js";

const SEQUENCER = fileURLToPath(new URL("json-sequencer.js", import.meta.url));

/** What a test may change in the configuration. Each of `roles` is the role of the caller with that name. */
export interface Settings {
  readonly roles?: Record<string, object>;
  readonly limits?: object;
  readonly sources?: Record<string, object>;
  readonly sequencers?: readonly object[];
}

export type World = Awaited<ReturnType<typeof startWorld>>;

/** A rule that turns each file in a folder into the nodes that its JSON describes. */
export const ruleFor = (folder, output) => ({ sequencer: SEQUENCER, input: `${folder}/*.json`, output });

export const aliasOf = (path) => path.replace(/^\/[^/]+/, "$&-alias");

/** One gateway for a test file, which the tests share one after another. */
export function useWorld(kinds: readonly SourceKind[] = SOURCES): World {
  const world = {};
  beforeAll(async () => void Object.assign(world, await startWorld(kinds)));
  afterAll(() => world.close?.());
  return world;
}

/** A gateway with both ports, access control, each source at its root and at an alias, and a `/spare` one. */
export async function startWorld(kinds: readonly SourceKind[] = SOURCES) {
  const directory = mkdtempSync(join(tmpdir(), "graftway-"));
  const mounted = kinds.filter((kind) => kind !== OWN_TREE);
  const opened = await Promise.all(mounted.map((kind) => kind.open(directory)));
  const sources = Object.fromEntries(mounted.map(({ name }, i) => [name, opened[i].config]));

  function configOf({ roles = {}, ...settings }: Settings) {
    const everyRole = { admin: { admin: ["/"] }, ...roles };
    return {
      ...settings,
      http: "127.0.0.1:0",
      access: { roles: everyRole, tokens: Object.keys(everyRole).map((name) => tokenFor(name, name)) },
      sources: { ...sources, spare: memory(), ...settings.sources },
      projections: [
        ...mounted.flatMap(({ name }) => [{ source: name }, { source: name, alias: `${name}-alias` }]),
        { source: "spare" },
      ],
    };
  }
  const served = await testGateway(configOf({}), { directory });

  const callers = new Map();
  function caller(name) {
    if (!callers.has(name)) callers.set(name, callerOf(served.gateway, name));
    return callers.get(name);
  }
  const admin = caller("admin").grpc;
  await furnish(admin);

  let lasting: Settings = {};
  let changes: Settings = {};
  const reload = () => served.reconfigure(configOf({ ...lasting, ...changes }));

  /** Roles are left for the next test to replace, which saves most tests a reload. */
  async function undoChanges() {
    const needsReload = Object.keys(changes).some((key) => key !== "roles");
    changes = {};
    if (needsReload) await reload();
  }

  let count = 0;
  return {
    directory,
    sources,
    admin,
    caller,
    /** A name that no other test has. */
    unique: (stem) => `${stem}${++count}`,

    /** Gives the settings for all tests of the file. */
    async configure(settings: Settings) {
      lasting = settings;
      await reload();
    },

    /** Changes some settings for one test. */
    async change(settings: Settings) {
      onTestFinished(undoChanges);
      changes = { ...changes, ...settings };
      await reload();
    },

    /** A workspace that is deleted when the test ends, and the admin's client for it. */
    async workspace(from = undefined) {
      const name = `workspace${++count}`;
      await admin.workspaces.create(name, { from });
      onTestFinished(() => admin.workspaces.delete(name));
      return { name, admin: admin.inWorkspace(name) };
    },

    /** Waits until the sequencer has nothing more to do for a file, and gives the file's state. */
    async sequenced(path, isOutcome = ({ state }) => !["pending", "running"].includes(state)) {
      for (const deadline = Date.now() + 30_000; Date.now() < deadline; await sleep(20)) {
        const [file] = await all(admin.sequencers.files(path, { all: true }));
        if (file && isOutcome(file)) return file;
      }
      throw new Error(`${path} was not sequenced.`);
    },

    async close() {
      for (const { grpc } of callers.values()) grpc.close();
      await served.close();
      await Promise.all(opened.map((source) => source.close?.()));
      rmSync(directory, { recursive: true, force: true });
    },
  };
}

/** Gives a workspace the own tree's root and its alias. */
export async function furnish(admin) {
  await admin.create(OWN_TREE.root);
  await admin.federation.mount("local", { externalPath: OWN_TREE.root, alias: "own-alias" });
}

/** One caller's way in through each port. Over both, a refusal is thrown as a GraftwayError. */
function callerOf({ address, httpAddress }, name) {
  const token = secretOf(name);

  async function http(method, endpoint, { workspace = "default", ...fields } = {}, signal = undefined) {
    const hasBody = method === "POST";
    const query = new URLSearchParams({ workspace, ...(hasBody ? {} : fields) });
    const response = await fetch(`http://${httpAddress}/api/v1${endpoint}?${query}`, {
      method,
      signal,
      headers: { authorization: `Bearer ${token}` },
      body: hasBody ? JSON.stringify(fields) : undefined,
    });
    if (response.ok) return response;

    const { error } = await response.json();
    throw new GraftwayError(error.kind, error.message, error);
  }
  return { name, grpc: connect(address, { token, retries: 0 }), http };
}
