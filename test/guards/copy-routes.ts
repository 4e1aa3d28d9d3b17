import { onTestFinished } from "vitest";
import { exported } from "./content.js";
import type { Probe, Survey } from "./read-routes.js";

// Routes that copy or keep nodes. Their answer is what an admin then finds at the destination.

const freshPath = ({ world }) => `/mine/${world.unique("copy")}`;

async function byCommit({ grpc }, from, secret) {
  const { path } = await grpc.copy(from, freshPath(secret));
  return takeAway(secret.admin, path);
}

const betweenWorkspaces = (method) => async (caller, from, secret) => {
  const here = await secret.world.workspace();
  await here.admin.create("/mine");
  await caller.grpc.inWorkspace(here.name).workspaces[method](secret.workspace, from, { to: "/mine/copy" });
  return exported(here.admin, "/mine/copy");
};

async function withinWorkspace({ grpc }, from, secret) {
  const { path } = await grpc.workspaces.copy(secret.workspace, from, { to: freshPath(secret) });
  return takeAway(secret.admin, path);
}

/** A copy that stayed would show in the answers of other routes. */
async function takeAway(admin, path) {
  const copy = await exported(admin, path);
  await admin.remove(path, { recursive: true });
  return copy;
}

const COPIES = [
  { title: "copy in a commit", door: "Commit", copy: byCommit },
  { title: "copy within a workspace", door: "CopySubtree", needsOwnTree: true, copy: withinWorkspace },
  { title: "copy to a workspace", door: "CopySubtree", needsOwnTree: true, copy: betweenWorkspaces("copy") },
  {
    title: "clone to a workspace",
    door: "CloneSubtree",
    needsOwnTree: true,
    copy: betweenWorkspaces("clone"),
  },
];

export const COPY_PROBES: readonly Probe[] = COPIES.map(({ title, copy, ...route }) => ({
  ...route,
  title: `${title} of it`,
  ask: (caller, { path }, secret) => copy(caller, path, secret),
}));

/** Two clones of the secret's workspace, the second made from the first, and the caller's client for the second. */
async function branches({ grpc }, { world, workspace }) {
  const there = await world.workspace(workspace);
  const here = await world.workspace(there.name);
  return { there, here, workspaces: grpc.inWorkspace(here.name).workspaces };
}

/** A clone of the secret's workspace, which the route may ruin. */
async function scratch({ grpc }, { world, workspace }) {
  const { name, admin } = await world.workspace(workspace);
  return { admin, grpc: grpc.inWorkspace(name) };
}

/** Runs work that would remove the secret, which a refusal must leave in place. */
async function removing(admin, hidden, work) {
  try {
    await work;
  } catch (error) {
    if (await admin.find(hidden)) throw error;
  }
  return (await admin.find(hidden)) ? "kept" : "removed the secret";
}

/** Runs work that would bring the secret, which a refusal must leave out. */
async function bringing(admin, hidden, work) {
  try {
    await work;
  } catch (error) {
    if (!(await admin.find(hidden))) throw error;
  }
  return admin.find(hidden);
}

const EDIT = { set: { note: "edited" } };

const WHOLE_SUBTREES: Survey[] = [
  {
    title: "update that would bring it",
    door: "UpdateSubtree",
    async ask(caller, secret) {
      const { there, here, workspaces } = await branches(caller, secret);
      await here.admin.remove(secret.hidden);
      return bringing(here.admin, secret.hidden, workspaces.update(there.name, secret.top));
    },
  },
  {
    title: "update that would remove it",
    door: "UpdateSubtree",
    async ask(caller, secret) {
      const { there, here, workspaces } = await branches(caller, secret);
      await there.admin.remove(secret.hidden);
      return removing(here.admin, secret.hidden, workspaces.update(there.name, secret.top));
    },
  },
  {
    title: "merge that would bring it",
    door: "MergeSubtree",
    async ask(caller, secret) {
      const { there, here, workspaces } = await branches(caller, secret);
      await here.admin.remove(secret.hidden);
      await there.admin.update(secret.hidden, EDIT);
      const merging = workspaces.merge(there.name, secret.top, { prefer: "theirs" });
      return bringing(here.admin, secret.hidden, merging);
    },
  },
  {
    title: "merge that would remove it",
    door: "MergeSubtree",
    async ask(caller, secret) {
      const { there, here, workspaces } = await branches(caller, secret);
      await there.admin.remove(secret.hidden);
      return removing(here.admin, secret.hidden, workspaces.merge(there.name, secret.top));
    },
  },
  {
    title: "conflicts of a merge's dry run",
    door: "MergeSubtree",
    async ask(caller, secret) {
      const { there, here, workspaces } = await branches(caller, secret);
      await here.admin.update(secret.hidden, { set: { note: "otherwise" } });
      await there.admin.update(secret.hidden, EDIT);
      return workspaces.merge(there.name, secret.top, { dryRun: true });
    },
  },
  {
    title: "restore in place that would bring it",
    door: "RestoreVersion",
    async ask(caller, secret) {
      const { admin, grpc } = await scratch(caller, secret);
      await admin.versions.checkIn(secret.top);
      await admin.remove(secret.hidden);
      return bringing(admin, secret.hidden, grpc.versions.restore(secret.top, "1.0"));
    },
  },
  {
    title: "restore in place that would remove it",
    door: "RestoreVersion",
    async ask(caller, secret) {
      const { admin, grpc } = await scratch(caller, secret);
      await admin.move(secret.hidden, "/mine/aside");
      await admin.versions.checkIn(secret.top);
      await admin.move("/mine/aside", secret.hidden);
      return removing(admin, secret.hidden, grpc.versions.restore(secret.top, "1.0"));
    },
  },
  {
    title: "move of an ancestor into the grant",
    door: "Commit",
    async ask(caller, secret) {
      const { admin, grpc } = await scratch(caller, secret);
      await grpc.move(secret.top, "/mine/moved");
      return exported(admin, "/mine/moved");
    },
  },
  {
    title: "check-in of an ancestor",
    door: "CheckIn",
    async ask(caller, secret) {
      const { admin, grpc } = await scratch(caller, secret);
      await grpc.versions.checkIn(secret.top);
      return admin.versions.get(secret.top, "1.0", { at: secret.hidden.slice(secret.top.length + 1) });
    },
  },
  {
    title: "restore of a removed ancestor",
    door: "RestoreVersion",
    outsiderGets: "either",
    async ask(caller, secret) {
      const { admin, grpc } = await scratch(caller, secret);
      await admin.versions.checkIn(secret.top);
      await admin.remove(secret.top, { recursive: true });
      await grpc.versions.restore(secret.top, "1.0", { to: "/mine/restored" });
      return exported(admin, "/mine/restored");
    },
  },
].map((route) => ({
  outsiderGets: "forbidden",
  never: ({ isOwnTree }) =>
    isOwnTree ? undefined : "it takes only the own tree, as the matrix of writes asserts",
  ...route,
}));

export const COPY_SURVEYS: readonly Survey[] = [
  ...COPIES.map(({ title, copy, ...route }) => ({
    ...route,
    title: `${title} of an ancestor`,
    ask: (caller, secret) => copy(caller, secret.top, secret),
  })),
  ...WHOLE_SUBTREES,
  {
    title: "workspace made from its own",
    door: "CreateWorkspace",
    outsiderGets: "forbidden",
    shownTo: "admin",
    async ask({ grpc }, { world, workspace, hidden }) {
      const { name } = await grpc.workspaces.create(world.unique("made"), { from: workspace });
      onTestFinished(() => world.admin.workspaces.delete(name));
      return world.admin.inWorkspace(name).get(hidden);
    },
  },
];
