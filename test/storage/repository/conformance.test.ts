import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { systemClock as clock } from "../../../gateway/base/clock.ts";
import { Binaries } from "../../../gateway/storage/binaries/binaries.ts";
import { Repository } from "../../../gateway/storage/repository/repository.ts";
import { openStore } from "../../../gateway/storage/store/open.ts";
import { describeConformance } from "../../support/conformance.ts";
import { log } from "../store/folders.ts";

describeConformance("the own tree", {
  async open() {
    const directory = mkdtempSync(join(tmpdir(), "graftway-tree-"));
    const store = await openStore(".", { directory, log, clock });
    const binaries = new Binaries({ store, clock, log, gracePeriod: 60_000 });
    const tree = new Repository({ store, binaries, clock }).connector("default");

    return {
      ...tree,
      async list(path, page, signal) {
        const listed = await tree.list(path, page, signal);
        return (
          listed && {
            ...listed,
            children: listed.children.map(({ document, ...child }) => ({ ...child, ...document })),
          }
        );
      },
      async close() {
        await store.close();
        rmSync(directory, { recursive: true });
      },
    };
  },
  scratch: "/scratch",
  notApplicable: ["search", "watch-start", "events", "watch-abort"],
});
