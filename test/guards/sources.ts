import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { startMongo } from "../support/mongo.js";
import { files, memory } from "../support/setup.js";

export type Holds = "documents" | "files" | "folders";

/** A kind of source. Every guard and every route is tried on each one in `SOURCES`. */
export interface SourceKind {
  readonly title: string;
  /** Its name in the configuration. */
  readonly name: string;
  /** Where the tree shows it. An alias shows it again at this path with `-alias` appended. */
  readonly root: string;
  /** What some routes need, and not every source has. */
  readonly has: readonly ("own tree" | "siblings" | "order" | "atomic subtrees" | "any depth")[];
  readonly holdsOnlyFiles?: boolean;
  /** Starts what the source needs, and gives its configuration. */
  open?(directory: string): Promise<{ config: object; close?(): Promise<void> }>;
  /** Makes an empty folder that can hold such nodes, and gives its path. */
  makeFolder(admin, name: string, holds: Holds): Promise<string>;
  /** For a source that forgets its content when it is reopened: the options that bring these exports back. */
  optionsToKeep?(folders: readonly object[]): object;
}

async function makePlainFolder(this: SourceKind, admin, name) {
  return (await admin.create(`${this.root}/${name}`)).path;
}

export const OWN_TREE: SourceKind = {
  title: "the own tree",
  name: "local",
  root: "/own",
  has: ["own tree", "siblings", "order", "atomic subtrees", "any depth"],
  makeFolder: makePlainFolder,
};

export const MEMORY: SourceKind = {
  title: "memory",
  name: "memory",
  root: "/memory",
  has: ["siblings", "order", "atomic subtrees", "any depth"],
  open: async () => ({ config: memory() }),
  makeFolder: makePlainFolder,
  optionsToKeep: (folders) => ({ seed: seedOf({ children: folders }) }),
};

export const FOLDER: SourceKind = {
  title: "a folder",
  name: "folder",
  root: "/folder",
  has: ["any depth"],
  holdsOnlyFiles: true,
  async open(directory) {
    mkdirSync(join(directory, "folder"));
    return { config: files(join(directory, "folder")) };
  },
  makeFolder: makePlainFolder,
};

export const MONGODB: SourceKind = {
  title: "MongoDB",
  name: "mongodb",
  root: "/mongodb",
  has: ["atomic subtrees"],
  async open() {
    const server = await startMongo();
    const config = { connector: "mongodb", options: { uri: server.uri }, writable: true };
    return { config, close: () => server.close() };
  },
  async makeFolder(admin, name, holds) {
    if (holds === "folders") return (await admin.create(`/mongodb/${name}`)).path;

    const properties = holds === "files" ? { "mongo:kind": "bucket" } : {};
    return (await admin.create(`/mongodb/shared/${name}`, properties, { parents: true })).path;
  },
};

export const SOURCES = [OWN_TREE, MEMORY, FOLDER, MONGODB];

function seedOf({ properties = {}, children = [] }) {
  const values = Object.entries<{ $binary?: string }>(properties).map(([name, value]) => [
    name,
    value.$binary === undefined ? value : { $base64: value.$binary },
  ]);
  return Object.fromEntries([...values, ...children.map((child) => [child.name, seedOf(child)])]);
}
