import { reference } from "../../model/scalar.js";
import { type Content, exported, fileWith, put } from "./content.js";
import { OWN_TREE, type SourceKind } from "./sources.js";
import { furnish, type World } from "./world.js";
import type { WriteRoute } from "./write-route.js";

/** What a guard needs the written node to have. */
export interface Cargo {
  /** A node that it holds a strong reference to. */
  readonly target?: { readonly path: string; readonly key: string };
  readonly hasChild?: boolean;
}

export type Scene = Awaited<ReturnType<typeof setScene>>;

/**
 * A fresh subtree in which one route can be tried. Guards go on `box`, and the route writes its child `subject`.
 * `side` is a folder of the same source that no guard covers. Call `route.prepare(scene)`, then `route.write`.
 */
export async function setScene(world: World, source: SourceKind, route: WriteRoute, cargo: Cargo = {}) {
  const name = world.unique("cell");
  const workspace =
    route.effect === "clones" && source === OWN_TREE ? await emptyWorkspace(world) : "default";
  const admin = world.admin.inWorkspace(workspace);

  const isFile = route.carries === "bytes" || source.holdsOnlyFiles;
  const holds = cargo.hasChild || route.makesFolder ? "folders" : isFile ? "files" : "documents";
  const box = await source.makeFolder(admin, name, holds);
  const side = route.usesSide ? await source.makeFolder(admin, `${name}-side`, holds) : undefined;
  const subject = `${box}/it.json`;

  function contentOf(state, hasChild, childName, more = {}): Content {
    const { properties } = isFile ? fileWith(JSON.stringify({ state })) : { properties: { state } };
    const leaf = { properties: { ...properties, ...more } };
    if (!hasChild) return leaf;

    const children = [{ ...leaf, name: childName }];
    return holds === "folders" && source !== OWN_TREE
      ? { type: "nt:folder", children }
      : { ...leaf, children };
  }

  // Where a node can, the old one has a child that the new one lacks, so that replacing it removes something.
  const hasOldChild = source === OWN_TREE ? !isFile : cargo.hasChild;
  const old = contentOf("old", hasOldChild, "old-part.json");
  if (route.effect !== "adds" && !route.makesOldNode) await put(admin, subject, old);

  return {
    world,
    source,
    route,
    name,
    workspace,
    admin,
    box,
    side,
    subject,
    old,
    /** What the route is to write. */
    content: contentOf(
      "changed",
      cargo.hasChild,
      "part.json",
      cargo.target && { link: reference(cargo.target.key) },
    ),
    /** A place in the own tree for what the route starts from. */
    stock: `/own/${name}-stock`,
    /** The path of the node that the content refers to, if it refers to one. */
    target: cargo.target?.path,
    /** The workspace that the route reads, once the route has made it. */
    other: undefined,

    /** The role of a caller who may make this write, and little else. */
    role: route.needsAdmin
      ? { admin: ["/"] }
      : { read: cargo.target ? [cargo.target.path] : [], write: [box, side ?? box, `/own/${name}-stock`] },

    /** All that a write could leave behind. */
    async snapshot() {
      const folders = await Promise.all([box, side].filter(Boolean).map((it) => exported(admin, it)));
      const workspaces = route.effect === "clones" ? await admin.workspaces.list() : [];
      return { folders: folders.map((it) => JSON.parse(it)), workspaces };
    },
  };
}

async function emptyWorkspace(world: World) {
  const { name, admin } = await world.workspace();
  await furnish(admin);
  return name;
}
