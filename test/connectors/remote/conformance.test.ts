import { cpSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import filesystem from "../../../connectors/filesystem/index.js";
import memory from "../../../connectors/memory/index.js";
import mongodb from "../../../connectors/mongodb/index.js";
import { describeConformance } from "../../support/conformance.js";
import { startMongo } from "../../support/mongo.js";
import { throughRemote } from "./served.js";

const root = mkdtempSync(join(tmpdir(), "graftway-files-"));
cpSync(new URL("../../../connectors/remote", import.meta.url), root, { recursive: true });
symlinkSync("plugin", join(root, "current"));
let mongo;

afterAll(async () => {
  rmSync(root, { recursive: true });
  await mongo?.close();
});

const seed = {
  books: { book: [{ title: "Emma" }, { title: "Ulysses" }], "cover[2]": { title: "A picture" } },
};

describeConformance("memory through remote", {
  open: () => throughRemote(memory, { seed }),
  scratch: "/scratch",
  notApplicable: ["get-many", "search"],
});

describeConformance("a folder through remote", {
  open: () => throughRemote(filesystem, { root }),
  scratch: "/scratch",
  notApplicable: [
    "ids",
    "get-many",
    "mixins",
    "values",
    "property-names",
    "reorder",
    "same-name-siblings",
    "atomicity",
    "search",
  ],
});

describeConformance("a MongoDB collection through remote", {
  async open() {
    mongo = await startMongo();
    return throughRemote(mongodb, { uri: mongo.uri, database: "shop" });
  },
  scratch: "/scratch",
  notApplicable: [
    "ids",
    "mixins",
    "remove-subtree",
    "move-subtree",
    "reorder",
    "same-name-siblings",
    "byte-ranges",
    "abort-read",
  ],
});
