import { onTestFinished } from "vitest";
import { GraftwayError } from "../../model/error.js";
import { all } from "../support/setup.js";
import { jsonOf, parentOf, put } from "./content.js";
import { ruleFor } from "./world.js";
import { passes, PLACES_NOTHING, type WriteRoute } from "./write-route.js";

const OWN_TREE = { feature: "own tree", refusal: "refused NOT_OWN_TREE" } as const;

/** Gives the scene a second workspace, which starts with the nodes that references may lead to. */
async function otherWorkspace(scene) {
  const { name, admin } = await scene.world.workspace();
  await admin.create("/own");
  if (scene.target) await admin.workspaces.clone("default", scene.target);
  scene.other = name;
  return admin;
}

/** Clones the box to a second workspace, and changes it there. */
const branching = (change) => async (scene) => {
  const there = await otherWorkspace(scene);
  await there.workspaces.clone("default", scene.box);
  await change(there, scene);
};

/** Gives the subject the new content, and leaves its key. */
async function rewrite(admin, { subject, old, content }) {
  await admin.update(subject, { set: content.properties });
  for (const { name } of old.children ?? []) await admin.remove(`${subject}/${name}`);
  for (const child of content.children ?? []) await put(admin, `${subject}/${child.name}`, child);
}

const stockElsewhere = async (scene) => put(await otherWorkspace(scene), scene.stock, scene.content);
const merge = ({ grpc }, { other, box }, options) => grpc.workspaces.merge(other, box, options);

const BETWEEN_WORKSPACES: WriteRoute[] = [
  {
    title: "clone from another workspace",
    door: "CloneSubtree",
    effect: "adds",
    carries: "subtree",
    prepare: stockElsewhere,
    write: ({ grpc }, { other, stock, subject }, options) =>
      grpc.workspaces.clone(other, stock, { ...options, to: subject }),
  },
  {
    title: "copy from another workspace",
    door: "CopySubtree",
    effect: "adds",
    carries: "subtree",
    prepare: stockElsewhere,
    write: ({ grpc }, { other, stock, subject }, options) =>
      grpc.workspaces.copy(other, stock, { ...options, to: subject }),
  },
  {
    title: "update from another workspace",
    door: "UpdateSubtree",
    effect: "replaces",
    carries: "subtree",
    prepare: branching(rewrite),
    write: ({ grpc }, { other, subject }, options) => grpc.workspaces.update(other, subject, options),
  },
  {
    title: "merge of a new node",
    door: "MergeSubtree",
    effect: "adds",
    carries: "subtree",
    prepare: branching((there, { subject, content }) => put(there, subject, content)),
    write: merge,
  },
  {
    title: "merge of a change",
    door: "MergeSubtree",
    effect: "changes",
    carries: "properties",
    except: PLACES_NOTHING,
    prepare: branching((there, { subject, content }) => there.update(subject, { set: content.properties })),
    write: merge,
  },
  {
    title: "merge of a removal",
    door: "MergeSubtree",
    effect: "removes",
    except: PLACES_NOTHING,
    prepare: branching((there, { subject }) => there.remove(subject, { recursive: true })),
    write: merge,
  },
].map((route) => ({ ...route, needs: OWN_TREE }));

const NEW_WORKSPACE: WriteRoute = {
  title: "workspace made from another",
  door: "CreateWorkspace",
  effect: "clones",
  needsAdmin: true,
  onlyOwnTree: "a new workspace gets the other's mounts, and no source is branched",
  async write({ grpc }, { world, workspace, name }) {
    await grpc.workspaces.create(name, { from: workspace });
    onTestFinished(() => world.admin.workspaces.delete(name));
  },
};

const RESTORES: WriteRoute[] = [
  {
    title: "restore in place",
    effect: "replaces",
    async prepare(scene) {
      const { admin, subject, old, content } = scene;
      await rewrite(admin, scene);
      await admin.versions.checkIn(subject);

      await admin.update(subject, { unset: Object.keys(content.properties) });
      await rewrite(admin, { subject, old: content, content: old });
    },
    write: ({ grpc }, { subject }, options) => grpc.versions.restore(subject, "1.0", options),
  },
  {
    title: "restore of a removed node",
    effect: "adds",
    async prepare({ admin, stock, content }) {
      await put(admin, stock, content);
      await admin.versions.checkIn(stock);
      await admin.remove(stock, { recursive: true });
    },
    write: ({ grpc }, { stock, subject }, options) =>
      grpc.versions.restore(stock, "1.0", { ...options, to: subject }),
  },
].map((route) => ({ ...route, door: "RestoreVersion", carries: "subtree", needs: OWN_TREE }));

/** It lies higher than the output, so that a limit on depth stops only the output. */
const inputOf = ({ name }) => `/${name}-input/it.json`;

async function addRule(scene) {
  const folder = parentOf(inputOf(scene));
  await scene.admin.create(folder);
  scene.role.write.push(folder);
  await scene.world.change({ sequencers: [ruleFor(folder, scene.box)] });
}

/** Uploads a file that describes `content`. If it gets no output, its state and message are thrown. */
async function sequence(client, scene, content) {
  const { world, admin } = scene;
  const [before] = await all(admin.sequencers.files(inputOf(scene), { all: true }));
  await client.write(inputOf(scene), Buffer.from(jsonOf(content)));

  // A file goes on showing its last state for a moment.
  const isNews = ({ state, updated }) =>
    state === "waiting"
      ? before?.state !== "waiting"
      : ["done", "failed"].includes(state) && !(updated <= before?.updated);
  const { state, message } = await world.sequenced(inputOf(scene), isNews);
  if (state !== "done") throw new GraftwayError("refused", message, { reason: state.toUpperCase() });
}

const SEQUENCERS: WriteRoute[] = [
  { title: "new sequencer output", effect: "adds", prepare: addRule },
  {
    title: "sequencer output that replaces the old",
    effect: "replaces",
    makesOldNode: true,
    async prepare(scene) {
      await addRule(scene);
      if (scene.source.has.includes("own tree")) await sequence(scene.admin, scene, scene.old);
    },
  },
].map((route) => ({
  ...route,
  carries: "subtree",
  isSequencer: true,
  takesNoLockTokens: true,
  needs: { feature: "own tree", refusal: /WAITING: .*a mount is there/ },
  except: {
    grant: passes("the gateway writes it, whoever brought the file"),
    "hidden target": passes("the gateway writes it, and nothing is hidden from the gateway"),
  },
  write: ({ grpc }, scene) => sequence(grpc, scene, scene.content),
}));

/** The mount lies below the subject, which is the missing parent. */
async function mounting({ admin, subject }, mount) {
  const { path } = await mount({ parent: subject, alias: "mounted", externalPath: "/own/mounted" });
  onTestFinished(() => admin.federation.unmount(path));
}

const MOUNTS: WriteRoute[] = [
  {
    title: "mount below a missing parent",
    door: "CreateProjection",
    write: ({ grpc }, scene, options) =>
      mounting(scene, (place) => grpc.federation.mount("local", { ...place, ...options })),
  },
  {
    title: "mount below a missing parent, over HTTP",
    door: "POST /api/v1/mounts",
    write: ({ http }, scene, options) =>
      mounting(scene, async (place) => {
        const response = await http("POST", "/mounts", { source: "local", ...place, ...options });
        return response.json();
      }),
  },
].map((route) => ({
  ...route,
  effect: "adds",
  makesFolder: true,
  needsAdmin: true,
  onlyOwnTree: "inside a mounted source a missing parent only shows, and nothing is written",
  prepare: async ({ admin }) => (await admin.find("/own/mounted")) ?? admin.create("/own/mounted"),
}));

/** The routes that write only the own tree. */
export const OWN_TREE_ROUTES = [...BETWEEN_WORKSPACES, NEW_WORKSPACE, ...RESTORES, ...SEQUENCERS, ...MOUNTS];
