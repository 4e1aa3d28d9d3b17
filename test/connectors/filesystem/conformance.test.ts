import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import filesystem from "../../../connectors/filesystem/index.js";
import { describeConformance, openConnector } from "../../support/conformance.js";

const root = fs.mkdtempSync(join(tmpdir(), "graftway-files-"));
fs.cpSync(new URL("../../../connectors", import.meta.url), root, { recursive: true });
fs.symlinkSync("sdk", join(root, "current"));
afterAll(() => fs.rmSync(root, { recursive: true }));

describeConformance("a folder", {
  open: () => openConnector(filesystem, { root }),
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
