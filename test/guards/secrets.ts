import { weakReference } from "../../model/scalar.js";
import { type Content, jsonOf, put } from "./content.js";
import { FOLDER, OWN_TREE, type SourceKind, SOURCES } from "./sources.js";
import { ruleFor, type World } from "./world.js";

/** One way in which a node is kept from the caller `outsider`, and shown to the caller `insider`. */
export interface Concealment {
  readonly title: string;
  readonly isDerived: boolean;
  readonly workspace: string;
  /** Where the output is reached. */
  readonly through?: string;
  /** The sources that hold the node, or the file that it came from. */
  readonly sources: readonly SourceKind[];
}

const OUTPUT = { isDerived: true, workspace: "default", through: "/site", sources: SOURCES };

// Output always lies in the own tree, so one source of files will do for the further ways to reach it.
export const CONCEALMENTS: readonly Concealment[] = [
  { title: "a node outside the grant", isDerived: false, workspace: "default", sources: SOURCES },
  { ...OUTPUT, title: "the output of a hidden file" },
  { ...OUTPUT, title: "that output through an alias", through: "/mirror", sources: [FOLDER] },
  { ...OUTPUT, title: "that output in a cloned workspace", workspace: "clone", sources: [FOLDER] },
];

export type Secret = ReturnType<Awaited<ReturnType<typeof hideSecrets>>>;

/** The word is in a node's name and in its content, so an answer that tells of either has it. */
const contentOf = (word): Content => ({
  properties: { note: `${word} note`, "jcr:data": Buffer.from(word) },
});

/**
 * Gives each source a folder with `open.json` and `secret.json`, and another with two such files for a sequencer.
 * Returns a function that says where a secret is.
 */
export async function hideSecrets(world: World) {
  const { admin } = world;
  const folders = new Map();
  for (const source of SOURCES) folders.set(source, await fillFolders(admin, source));
  await admin.create("/mine");
  for (const { name } of SOURCES) await admin.create(`/site/${name}`, {}, { parents: true });
  await admin.federation.mount("local", { externalPath: "/site", alias: "mirror" });

  const roleWith = (suffix) => ({
    read: [...folders.values()].map(({ inputs }) => inputs + suffix),
    write: ["/mine", "/site", "/mirror", ...[...folders.values()].map(({ team }) => team + suffix)],
  });
  await world.configure({
    roles: { outsider: roleWith("/open.json"), insider: roleWith("") },
    sequencers: SOURCES.map((source) => ruleFor(folders.get(source).inputs, `/site/${source.name}/derived`)),
  });
  for (const { inputs } of folders.values())
    for (const word of ["open", "secret"]) await world.sequenced(`${inputs}/${word}.json`);

  for (const parent of [folders.get(OWN_TREE).team, ...SOURCES.map(({ name }) => `/site/${name}/derived`)]) {
    const { key } = await admin.get(`${parent}/open.json`);
    await admin.update(`${parent}/secret.json`, { set: { link: weakReference(key) } });
  }
  await admin.workspaces.create("clone", { from: "default" });

  return (source: SourceKind, { isDerived, workspace, through }: Concealment) => {
    const { team, inputs, absentKey } = folders.get(source);
    const top = isDerived ? `${through}/${source.name}` : team;
    const parent = isDerived ? `${top}/derived` : team;
    return {
      world,
      workspace,
      admin: admin.inWorkspace(workspace),
      /** The subtree that a route takes as a whole. The outsider's grant covers it only if the secret is derived. */
      top,
      parent,
      inputs,
      open: `${parent}/open.json`,
      hidden: `${parent}/secret.json`,
      absent: { path: `${parent}/absent.json`, key: isDerived ? folders.get(OWN_TREE).absentKey : absentKey },
    };
  };
}

async function fillFolders(admin, source: SourceKind) {
  const team = await source.makeFolder(admin, "team", "documents");
  const inputs = await source.makeFolder(admin, "inputs", "files");
  for (const word of ["open", "secret"]) {
    await put(admin, `${team}/${word}.json`, contentOf(word));
    await admin.write(`${inputs}/${word}.json`, Buffer.from(jsonOf(contentOf(word))));
  }

  const { key: absentKey } = await put(admin, `${team}/absent.json`, contentOf("absent"));
  await admin.remove(`${team}/absent.json`);
  return { team, inputs, absentKey };
}
