import { expect, it, vi } from "vitest";
import { Dispatcher } from "../../gateway/server/http/dispatcher.js";
import { RPCS } from "../server/access/rpcs.js";
import { COPY_PROBES, COPY_SURVEYS } from "./copy-routes.js";
import { READ_PROBES, READ_SURVEYS } from "./read-routes.js";
import { useWorld } from "./world.js";
import { WRITE_ROUTES } from "./write-routes.js";

/** The RPCs and HTTP endpoints that neither write nodes nor read them, by the reason why. */
const NEITHER = {
  "It manages locks, and tells only of the lock on a node that the caller may write": [
    "AcquireLock",
    "HoldLock",
    "RefreshLock",
    "ReleaseLock",
    "BreakLock",
  ],
  "It manages types or namespaces, which all callers share": [
    "RegisterTypes",
    "UnregisterTypes",
    "ListTypes",
    "ListNamespaces",
    "RegisterNamespace",
    "UnregisterNamespace",
  ],
  "It changes a schema's binding, and no node": ["BindSchema", "UnbindSchema"],
  "It manages indexes, which are named by property": ["CreateIndex", "ListIndexes", "DeleteIndex"],
  "It changes a version's history, and no node": ["AddVersionLabel", "RemoveVersionLabel", "DeleteVersion"],
  "It names workspaces, and no node": ["ListWorkspaces", "GET /api/v1/session"],
  "It drops a whole workspace, with the guards in it, for that workspace's admin": ["DeleteWorkspace"],
  "It fills an empty store, which has no guards yet, for an admin of everything": ["RestoreBackup"],
  "It removes a mount, and never a node": ["DeleteProjection", "DELETE /api/v1/mounts"],
  "It only queues files, whose output is a route of its own": ["RetrySequencing"],
  "It tells of sources and the cache, and of no node": [
    "ListSources",
    "InvalidateCache",
    "GET /api/v1/sources",
    "POST /api/v1/invalidate",
  ],
  "It tells how the gateway is doing": ["GET /healthz", "GET /readyz", "GET /metrics"],
  "It serves the console's own files": ["GET /", "GET /console/*"],
};

const world = useWorld([]);

const doorsOf = (routes) => routes.flatMap(({ door }) => door ?? []);
const IN_THE_MATRIX = doorsOf([WRITE_ROUTES, READ_PROBES, READ_SURVEYS, COPY_PROBES, COPY_SURVEYS].flat());

/** The table in which the running gateway looks a request up. */
async function httpEndpoints() {
  const answer = vi.spyOn(Dispatcher.prototype, "answer");
  await world.caller("admin").http("GET", "/session");
  const [dispatcher] = answer.mock.contexts;
  answer.mockRestore();
  return dispatcher.routes.map(({ method, path }) => `${method} ${path}`);
}

it("knows every RPC and HTTP endpoint as one that writes nodes, reads them, or does neither", async () => {
  const served = [...RPCS.map(({ name }) => name), ...(await httpEndpoints())];
  const known = new Set([...IN_THE_MATRIX, ...Object.values(NEITHER).flat()]);

  const advice = "Add a new one to write-routes.ts, read-routes.ts or copy-routes.ts, or else to NEITHER";
  expect([...known].sort(), advice).toEqual(served.sort());
});

it("has no route through an RPC or endpoint that is said to do neither", () => {
  const neither = Object.values(NEITHER).flat();

  expect(neither.filter((door) => IN_THE_MATRIX.includes(door))).toEqual([]);
});
