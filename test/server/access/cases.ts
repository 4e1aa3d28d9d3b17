import { create, text, upload } from "./world.js";

const OPEN = "/team/open/plan";
const HIDDEN_PATHS = [
  "/team/secret",
  "/team/secret[2]",
  "/team/open/../secret",
  "/team/mounted",
  "/team/alias/plan",
  "/docs/secret.csv",
  "/memory/secret",
  "/derived/secret.csv",
  "/derived/secret.csv/1",
];
const ANCESTORS = ["/", "/team", "/docs", "/memory", "/derived"].map((path) => ({ path }));

const QUERIES = [
  "SELECT * FROM [nt:base] ORDER BY [jcr:path]",
  "SELECT COUNT(*) AS n FROM [nt:base]",
  "SELECT [jcr:path], [mode:childCount] FROM [nt:base] ORDER BY [jcr:path]",
  "SELECT [jcr:path] FROM [/team] ORDER BY [jcr:name] DESC LIMIT 1",
  "SELECT * FROM [/team/secret]",
  "SELECT * FROM [/team/mounted]",
  "SELECT * FROM [/derived/secret.csv]",
  "SELECT b.[jcr:path] FROM [nt:base] AS a JOIN [nt:base] AS b ON a.title = b.title",
  "SELECT b.[jcr:path] FROM [/team/open] AS a LEFT JOIN [nt:base] AS b ON b.link = a.[mode:id]",
  "SELECT c.[jcr:path] FROM [/] AS p JOIN [nt:base] AS c ON ISCHILDNODE(c, p) ORDER BY c.[jcr:path]",
  "SELECT [jcr:path] FROM [nt:base] WHERE title IN (SELECT title FROM [nt:base] WHERE note IS NOT NULL)",
  "SELECT [jcr:path] FROM [nt:base] WHERE title = 'Plan' LIMIT 1",
  "SELECT [jcr:path] FROM [nt:base] WHERE ISSAMENODE('/team/secret') OR price > 5",
  "SELECT [jcr:path] FROM [nt:base] AS n WHERE CONTAINS(n.*, 'plan')",
];

/**
 * For each RPC, requests that come as close to the hidden nodes as it can. None of them changes anything when `ann`
 * sends it. `keys` are those of hidden nodes, or of none.
 */
export function casesWith(keys) {
  const paths = HIDDEN_PATHS.map((path) => ({ path }));
  const byKey = [...keys, "docs:/secret.csv", "spare:/"].map((key) => ({ key }));
  const elsewhere = [
    { path: "/team/secret", workspace: "draft" },
    { path: OPEN, workspace: "vault" },
  ];
  const hidden = [...paths, ...byKey];
  const targets = [...hidden, ...ANCESTORS];

  const each = (more = {}) => [...targets, ...elsewhere].map((target) => ({ ...more, ...target }));
  const eachPath = (more = {}) =>
    [...paths, ...ANCESTORS, ...elsewhere].map((target) => ({ ...more, ...target }));
  const inWorkspaces = (request = {}) =>
    ["", "draft", "vault"].map((workspace) => ({ ...request, workspace }));
  const between = (more = {}) => [
    ...targets.map((target) => ({ ...target, ...more, workspace: "draft", fromWorkspace: "default" })),
    { path: OPEN, ...more, fromWorkspace: "vault" },
    { path: OPEN, ...more, workspace: "vault", fromWorkspace: "default" },
  ];
  const version = { version: "first" };

  const operations = [
    ...HIDDEN_PATHS.filter((path) => !path.endsWith("]")).flatMap((path) => [
      create(path),
      create(`${path}/child`, { parents: false }),
      { move: { path: "/team/open/b", to: path } },
      { copy: { path: "/team/open/b", to: path } },
    ]),
    ...targets.flatMap((target) => [
      { update: { ...target, set: { a: text("b") }, etag: "guess" } },
      { remove: { ...target, recursive: true } },
      { move: { ...target, to: "/team/open/taken" } },
      { reorder: target },
    ]),
    ...hidden.map((target) => ({ copy: { ...target, to: "/team/open/taken" } })),
    { update: { path: OPEN, set: { link: { referenceValue: keys[0] } } } },
  ];

  return {
    GetNode: each({ whole: true }),
    BatchGetNodes: inWorkspaces({ nodes: targets }),
    ListChildren: [...each(), ...each({ pageSize: 1 })],
    Walk: [...each(), ...each({ depth: 1, batchSize: 1, properties: { names: [] }, allowPartial: true })],
    ReadBinary: each(),
    WriteBinary: each().map((header) => upload(header, "new")),
    Commit: [
      ...operations.map((operation) => ({ operations: [operation] })),
      { operations, allowPartial: true },
    ],
    Watch: each(),

    ListSources: inWorkspaces(),
    ListProjections: inWorkspaces(),
    CreateProjection: [{ source: "local", externalPath: "/team/secret", parent: "/team/open" }],
    DeleteProjection: eachPath(),
    InvalidateCache: [...each(), { source: "spare" }, {}],

    Query: [
      ...QUERIES.flatMap((statement) => [{ statement }, { statement, explain: true }]),
      ...inWorkspaces({ statement: QUERIES[1], allowPartial: true }),
    ],
    CreateIndex: [{ property: "note" }],
    ListIndexes: [{}],
    DeleteIndex: [{ property: "title" }],
    ListReferrers: [...each(), { path: OPEN }, { path: OPEN, pageSize: 1 }],

    RegisterTypes: [{ cnd: "[note]" }],
    UnregisterTypes: [{ names: ["note"] }],
    ListTypes: [{}],
    ListNamespaces: [{}],
    RegisterNamespace: [{ prefix: "a", uri: "urn:a" }],
    UnregisterNamespace: [{ prefix: "a" }],
    BindSchema: eachPath({ schema: "{}" }),
    UnbindSchema: eachPath(),
    ListSchemas: eachPath(),

    AcquireLock: each({ deep: true }),
    HoldLock: each(),
    RefreshLock: inWorkspaces({ token: "guess" }),
    ReleaseLock: each({ token: "guess" }),
    BreakLock: each(),
    GetLock: each(),
    ListLocks: each(),

    ListSequencerRules: inWorkspaces(),
    ListSequencedFiles: eachPath({ all: true }),
    RetrySequencing: eachPath({ all: true }),

    ListWorkspaces: [{}],
    CreateWorkspace: [{ name: "vault" }, { name: "mine", fromWorkspace: "vault" }],
    DeleteWorkspace: [{ name: "vault" }],
    CloneSubtree: between({ to: "/team/open/taken" }),
    CopySubtree: between({ to: "/team/open/taken" }),
    UpdateSubtree: between(),
    MergeSubtree: between({ dryRun: true }),

    CheckIn: each(),
    ListVersions: each(),
    GetVersionNode: each(version),
    ListVersionChildren: each(version),
    ReadVersionBinary: each(version),
    AddVersionLabel: each({ ...version, label: "mine" }),
    RemoveVersionLabel: each({ label: "first" }),
    RestoreVersion: [...each(version), ...each({ ...version, to: "/team/open/taken" })],
    DeleteVersion: each(version),

    CreateBackup: [{}],
    RestoreBackup: [[{ piece: { file: "manifest.json", data: Buffer.from("{}"), last: true } }]],

    Import: each().map((header) => upload({ ...header, name: "taken" }, "<note/>")),
    Export: [...each(), ...each({ view: "TRANSFER_VIEW_JSON" })],

    CreateBackup: [{}],
    RestoreBackup: [[{ piece: { file: "graftway-backup.json", data: Buffer.from("{}"), last: true } }]],
  };
}
