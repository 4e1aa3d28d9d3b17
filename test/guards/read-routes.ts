import { onTestFinished } from "vitest";
import { all, folderWith } from "../support/setup.js";
import { exported, nameOf } from "./content.js";
import type { Secret } from "./secrets.js";

interface Route {
  readonly title: string;
  /** The RPC or HTTP endpoint that it goes through. */
  readonly door: string;
  /** It takes only nodes of the own tree. In a mounted source the matrix asserts that it refuses. */
  readonly needsOwnTree?: boolean;
  /** Sets up, as an admin, what the route could tell of. What it returns is added to the secret. */
  prepare?(secret: Secret): Promise<object | void>;
}

/** A route that is aimed at a hidden node. It must answer as it does for a node that does not exist. */
export interface Probe extends Route {
  ask(caller, target: { path: string; key: string }, secret: Secret): Promise<unknown>;
}

/** A route that is aimed at what surrounds a hidden node. Its answer must not tell of that node. */
export interface Survey extends Route {
  /** What the outsider gets: the answer without the secret (the default), a refusal, or whichever of the two. */
  readonly outsiderGets?: "the rest" | "forbidden" | "either";
  /** Whether an answer tells of the secret. By default it does if it has the word. */
  tells?(answer): boolean;
  /** Why it can tell nothing of such a secret, if it cannot. */
  never?(concealment): string | undefined;
  /** Who is shown the secret, if the insider's grants do not suffice. */
  readonly shownTo?: string;
  ask(caller, secret: Secret): Promise<unknown>;
}

const get = async ({ http }, endpoint, fields) => (await http("GET", endpoint, fields)).text();
const post = async ({ http }, endpoint, fields) => (await http("POST", endpoint, fields)).text();
const rows = ({ grpc }, statement) => grpc.query(statement).toArray();
const bytes = async (chunks) => Buffer.concat(await all(chunks));

async function lock({ admin, hidden }) {
  const { token } = await admin.locks.acquire(hidden);
  onTestFinished(() => admin.locks.release(token));
}

async function bindSchema({ admin, hidden }) {
  await admin.schemas.bind(hidden, { title: "secret" }, { skipExisting: true });
  onTestFinished(() => admin.schemas.unbind(hidden));
}

async function mountBeside({ admin, parent }) {
  const { path } = await admin.federation.mount("spare", { parent, alias: "secret-mount" });
  onTestFinished(() => admin.federation.unmount(path));
}

/** A mounted node has no versions, and the route itself is to say so. */
const checkingIn = (node) => async (secret) => {
  const version = await secret.admin.versions.checkIn(secret[node]).catch((error) => {
    if (error.reason !== "NOT_OWN_TREE") throw error;
  });
  return { version: version?.name ?? "1.0" };
};

const VERSIONS_OF_IT: Probe[] = [
  { title: "its versions", door: "ListVersions", ask: ({ grpc }, { path }) => grpc.versions.list(path) },
  {
    title: "its versions, by key",
    door: "ListVersions",
    ask: ({ grpc }, { key }) => grpc.versions.list({ key }),
  },
  {
    title: "it in its version",
    door: "GetVersionNode",
    ask: ({ grpc }, { path }, { version }) => grpc.versions.get(path, version),
  },
  {
    title: "its children in its version",
    door: "ListVersionChildren",
    ask: ({ grpc }, { path }, { version }) => all(grpc.versions.children(path, version)),
  },
  {
    title: "its bytes in its version",
    door: "ReadVersionBinary",
    ask: ({ grpc }, { path }, { version }) => bytes(grpc.versions.read(path, version)),
  },
].map((route) => ({ ...route, needsOwnTree: true, prepare: checkingIn("hidden") }));

const below = (top, path) => ({ at: path.slice(top.length + 1) });

const IN_A_VERSION_ABOVE: Probe[] = [
  {
    title: "it in a version above",
    door: "GetVersionNode",
    ask: ({ grpc }, { path }, { top, version }) => grpc.versions.get(top, version, below(top, path)),
  },
  {
    title: "its children in a version above",
    door: "ListVersionChildren",
    ask: ({ grpc }, { path }, { top, version }) =>
      all(grpc.versions.children(top, version, below(top, path))),
  },
  {
    title: "its bytes in a version above",
    door: "ReadVersionBinary",
    ask: ({ grpc }, { path }, { top, version }) => bytes(grpc.versions.read(top, version, below(top, path))),
  },
].map((route) => ({ ...route, needsOwnTree: true, prepare: checkingIn("top") }));

const OVER_HTTP: Probe[] = ["/node", "/children", "/bytes", "/text"].flatMap((endpoint) =>
  ["path", "key"].map((field) => ({
    title: `HTTP ${endpoint} by ${field}`,
    door: `GET /api/v1${endpoint}`,
    ask: (caller, target) => get(caller, endpoint, { [field]: target[field] }),
  })),
);

export const READ_PROBES: readonly Probe[] = [
  { title: "get by path", door: "GetNode", ask: ({ grpc }, { path }) => grpc.get(path) },
  { title: "get by key", door: "GetNode", ask: ({ grpc }, { key }) => grpc.get({ key }) },
  { title: "batch", door: "BatchGetNodes", ask: ({ grpc }, { path, key }) => grpc.getMany([path, { key }]) },
  { title: "its children", door: "ListChildren", ask: ({ grpc }, { path }) => all(grpc.list(path)) },
  { title: "a walk of it", door: "Walk", ask: ({ grpc }, { path }) => all(grpc.walk(path)) },
  { title: "a walk of it, by key", door: "Walk", ask: ({ grpc }, { key }) => all(grpc.walk({ key })) },
  { title: "its bytes", door: "ReadBinary", ask: ({ grpc }, { path }) => grpc.readBytes(path) },
  { title: "its export", door: "Export", ask: ({ grpc }, { path }) => exported(grpc, path) },
  {
    title: "query of it",
    door: "Query",
    ask: (caller, { path }) => rows(caller, `SELECT note FROM [nt:base] WHERE ISSAMENODE('${path}')`),
  },
  { title: "its referrers", door: "ListReferrers", ask: ({ grpc }, { path }) => all(grpc.referrers(path)) },
  { title: "its lock", door: "GetLock", prepare: lock, ask: ({ grpc }, { path }) => grpc.locks.get(path) },
  {
    title: "its locks",
    door: "ListLocks",
    prepare: lock,
    ask: ({ grpc }, { path }) => grpc.locks.list(path),
  },
  {
    title: "its schema",
    door: "ListSchemas",
    prepare: bindSchema,
    ask: ({ grpc }, { path }) => grpc.schemas.at(path),
  },
  ...VERSIONS_OF_IT,
  ...IN_A_VERSION_ABOVE,
  ...OVER_HTTP,
];

/** An admin changes the secret and then its sibling. Gives the events up to the sibling's. */
async function heard({ admin, world, hidden, open }, startWatch) {
  const stop = new AbortController();
  const events = [];
  try {
    for await (const event of await startWatch(stop.signal)) {
      events.push(event);
      if (event.path === open) return events;
      if (event.type !== "ready") continue;
      for (const path of [hidden, open]) await admin.update(path, { set: { touched: world.unique("") } });
    }
  } finally {
    stop.abort();
  }
}

async function* linesOf(response) {
  let rest = "";
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

const descendants = (top) => `FROM [nt:base] WHERE ISDESCENDANTNODE('${top}')`;
const onlyHidden = ({ isDerived }) => (isDerived ? "no sequencer makes a mount" : undefined);
const onlyDerived = ({ through, workspace }) =>
  through === "/site" && workspace === "default" ? undefined : "it tells only of a rule's own files";

export const READ_SURVEYS: readonly Survey[] = [
  { title: "listing", door: "ListChildren", ask: ({ grpc }, { parent }) => all(grpc.list(parent)) },
  {
    title: "listing in pages of one",
    door: "ListChildren",
    ask: ({ grpc }, { parent }) => all(grpc.list(parent, { pageSize: 1 })),
  },
  { title: "walk", door: "Walk", ask: ({ grpc }, { top }) => all(grpc.walk(top)) },
  {
    title: "walk of names, through the cache",
    door: "Walk",
    ask: ({ grpc }, { top }) => all(grpc.walk(top, { properties: [], batchSize: 1, maxAge: Infinity })),
  },
  {
    title: "HTTP listing",
    door: "GET /api/v1/children",
    ask: (caller, { parent }) => get(caller, "/children", { path: parent }),
  },
  ...["system", "document", "json"].map((view) => ({
    title: `export in ${view} view`,
    door: "Export",
    ask: ({ grpc }, { top }) => bytes(grpc.export(top, { view })),
  })),

  {
    title: "query of children",
    door: "Query",
    ask: (it, { parent }) => rows(it, `SELECT * FROM [${parent}]`),
  },
  {
    title: "query of descendants",
    door: "Query",
    ask: (caller, { top }) => rows(caller, `SELECT [jcr:path] ${descendants(top)}`),
  },
  {
    title: "query of a count",
    door: "Query",
    ask: (caller, { parent }) => rows(caller, `SELECT COUNT(*) AS n FROM [${parent}]`),
    tells: ([{ n }]) => n > 1,
  },
  {
    title: "query of the number of children",
    door: "Query",
    ask: (caller, { parent }) =>
      rows(caller, `SELECT [mode:childCount] AS n FROM [nt:base] WHERE ISSAMENODE('${parent}')`),
    tells: (found) => found.some(({ n }) => n > 1),
  },
  {
    title: "HTTP query",
    door: "POST /api/v1/query",
    ask: (caller, { top }) => post(caller, "/query", { statement: `SELECT [jcr:path] ${descendants(top)}` }),
  },

  {
    title: "watch",
    door: "Watch",
    ask: ({ grpc }, secret) => heard(secret, (signal) => grpc.watch(secret.top, { signal })),
  },
  {
    title: "HTTP watch",
    door: "POST /api/v1/watch",
    ask: ({ http }, secret) =>
      heard(secret, async (signal) =>
        linesOf(await http("POST", "/watch", { watches: [{ path: secret.top }] }, signal)),
      ),
  },

  {
    title: "referrers of its sibling",
    door: "ListReferrers",
    never: ({ isOwnTree }) => (isOwnTree ? undefined : "only the own tree's references are listed"),
    ask: ({ grpc }, { open }) => all(grpc.referrers(open)),
  },
  {
    title: "locks below",
    door: "ListLocks",
    prepare: lock,
    ask: ({ grpc }, { top }) => grpc.locks.list(top),
  },
  { title: "schemas", door: "ListSchemas", prepare: bindSchema, ask: ({ grpc }) => grpc.schemas.list() },
  {
    title: "mounts",
    door: "ListProjections",
    never: onlyHidden,
    prepare: mountBeside,
    ask: ({ grpc }) => grpc.federation.mounts(),
  },
  {
    title: "HTTP mounts",
    door: "GET /api/v1/mounts",
    never: onlyHidden,
    prepare: mountBeside,
    ask: (caller) => get(caller, "/mounts", {}),
  },

  {
    title: "children in a version above",
    door: "ListVersionChildren",
    needsOwnTree: true,
    prepare: checkingIn("top"),
    ask: ({ grpc }, { top, parent, version }) =>
      all(grpc.versions.children(top, version, below(top, parent))),
  },

  {
    title: "sequenced files",
    door: "ListSequencedFiles",
    never: onlyDerived,
    ask: ({ grpc }, { inputs }) => all(grpc.sequencers.files(inputs, { all: true })),
  },
  {
    title: "counts of sequenced files",
    door: "ListSequencerRules",
    never: onlyDerived,
    ask: async ({ grpc }, { parent }) => (await grpc.sequencers.rules()).filter((it) => it.output === parent),
    tells: (rules) => rules.some(({ done }) => done > 1),
  },
  {
    title: "backup",
    door: "CreateBackup",
    outsiderGets: "forbidden",
    shownTo: "admin",
    never: ({ isOwnTree }) => (isOwnTree ? undefined : "a backup holds no mounted source"),
    ask: ({ grpc }, { hidden }) => grpc.backups.create(folderWith()).then(() => `holds ${nameOf(hidden)}`),
  },
];
