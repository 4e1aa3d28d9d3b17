import { expect } from "vitest";
import { connect } from "../../../clients/typescript/index.js";
import { CSV_RULE, sequencerFolder } from "../../features/sequencers/folder.js";
import { testGateway } from "../../support/gateway.js";
import { bearer } from "./requests.js";
import { rawClient } from "./rpcs.js";
import { secretOf, tokenFor } from "./setup.js";

/** In the names and contents of hidden nodes, and in no request. */
export const MARK = "classified";

const ACCESS = {
  roles: {
    all: { admin: ["/"] },
    some: {
      admin: ["/team/open", "/docs/open", "/memory/open"],
      read: ["/derived"],
      workspaces: ["default", "draft"],
    },
  },
  tokens: [tokenFor("root", "all"), tokenFor("ann", "some")],
};

export const text = (stringValue) => ({ stringValue });
export const create = (path, more = {}) => ({ create: { path, parents: true, ...more } });
export const upload = (header, content) => [{ header }, { data: Buffer.from(content) }, { finish: {} }];

// expect.poll works only inside a test, and this runs before them.
async function until(isDone) {
  while (!(await isDone())) await new Promise((resolve) => setTimeout(resolve, 50));
}

/** A gateway with every feature in use, of which `ann` may see only the folders called `open`. */
export async function startWorld() {
  const folder = sequencerFolder();
  folder.save("open/prices.csv", "item,price\ntea,3\n");
  const config = folder.config([CSV_RULE], { writable: true });
  config.sources.memory = { connector: "memory", writable: true };
  config.sources.spare = { connector: "memory", writable: true };
  config.projections.push({ source: "memory" });

  const served = await testGateway({ ...config, access: ACCESS }, { directory: folder.directory });
  const raw = rawClient(served.address);
  const root = connect(served.address, { token: secretOf("root") });
  const ask = (caller, name, request) => raw.call(name, request, bearer(secretOf(caller)).headers);

  async function must(name, request) {
    const { code, details, replies } = await ask("root", name, request);
    if (code !== 0) throw new Error(`${name}: ${details}`);
    return replies[0];
  }
  const commit = (...operations) => must("Commit", { operations });
  const keyOf = async (path) => (await root.get(path)).key;

  async function sequenced(...paths) {
    const isDone = async () => {
      const [{ scanning, pending, running }] = (await must("ListSequencerRules", {})).rules;
      return (
        !scanning &&
        !pending &&
        !running &&
        (await Promise.all(paths.map((it) => root.find(it)))).every(Boolean)
      );
    };
    await until(isDone);
  }

  const mixinTypes = ["mix:referenceable", "mix:versionable"];
  await commit(
    create("/team/open/plan", { mixinTypes, properties: { title: text("Plan") } }),
    create("/team/open/b"),
  );
  await commit(create("/memory/open/a"));
  await must("CheckIn", { path: "/team/open/plan" });
  await must("CreateWorkspace", { name: "draft", fromWorkspace: "default" });
  await sequenced("/derived/open/prices.csv");
  await must("CreateIndex", { property: "title" });
  await until(async () => (await must("ListIndexes", {})).indexes[0].state === "INDEX_STATE_READY");

  /** Returns the keys of the hidden nodes in the sources that have ids. */
  async function addSecrets() {
    const link = { referenceValue: await keyOf("/team/open/plan") };
    const properties = { title: text("Plan"), note: text(MARK), link };
    await commit(
      create("/team/secret", { mixinTypes, properties }),
      create(`/team/secret/${MARK}`),
      create(`/${MARK}`),
    );
    await commit(create("/memory/secret", { properties: { note: text(MARK) } }), create(`/memory/${MARK}`));
    await must("WriteBinary", upload({ path: "/team/secret", property: "jcr:data" }, MARK));
    for (const path of ["/docs/secret.csv", `/docs/${MARK}/a.csv`, `/docs/${MARK}.csv`])
      await must("WriteBinary", upload({ path, parents: true }, `item,price\n${MARK},9\n`));

    await must("CheckIn", { path: "/team/secret", labels: ["first"], comment: MARK });
    await must("CloneSubtree", { path: "/team/secret", workspace: "draft", fromWorkspace: "default" });
    await must("CreateWorkspace", { name: "vault", fromWorkspace: "default" });
    await must("CreateProjection", { source: "spare", parent: "/team", alias: "mounted" });
    await must("CreateProjection", {
      source: "local",
      externalPath: "/team/open",
      parent: "/team",
      alias: "alias",
    });
    await must("BindSchema", { path: "/team/secret", schema: JSON.stringify({ title: MARK }) });
    await must("AcquireLock", { path: "/team/secret", owner: MARK, deep: true });
    await sequenced("/derived/secret.csv", `/derived/${MARK}/a.csv`, `/derived/${MARK}.csv`);

    expect((await root.get("/team/secret")).properties.note).toBe(MARK);
    return [await keyOf("/team/secret"), await keyOf("/memory/secret"), await keyOf("/derived/secret.csv")];
  }

  async function close() {
    raw.close();
    root.close();
    await served.close();
    folder.remove();
  }
  return { ...served, raw, root, ask, must, keyOf, addSecrets, close };
}
