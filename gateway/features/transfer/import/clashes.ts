import { createHash, randomUUID } from "node:crypto";
import { GraftwayError, quote } from "../../../../model/error.js";
import { LOCAL } from "../../../../model/key.js";
import { Path } from "../../../../model/path.js";
import { PathMap } from "../../../../model/path-map.js";
import type { Pin } from "../../../tree/commit/draft-commit.js";
import type { RunningImport } from "./running-import.js";

/** Subtrees that one import may add or remove. They all change in one transaction. */
export const MAX_SUBTREES = 10_000;

/** Settles what becomes of incoming ids that the workspace already has. */
export class Clashes {
  count = 0;

  readonly #salt = randomUUID();
  /** None lies inside another, so importing a tree over itself needs one entry. */
  readonly #doomed = new PathMap<Pin>();
  #doomedCount = 0;

  constructor(private readonly job: RunningImport) {}

  /** The id that a node takes in place of a taken one. It is computed, so no table of them is kept. */
  renewed(id: string): string {
    const hex = createHash("sha256").update(this.#salt).update(id).digest("hex");
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
  }

  /** Returns the id to give the incoming node. */
  settle(existing: Pin): string {
    const { tree, parent, options } = this.job;
    this.count++;
    if (options.uuidClash === "new") return this.renewed(existing.id);
    if (this.#doomed.nearest(existing.path)) return existing.id;

    const shown = tree.placeOf(LOCAL, existing.path)?.path;
    const taken = `the UUID ${quote(existing.id)} is taken${shown ? ` by ${shown}` : ""}`;
    if (options.uuidClash === "fail" || !shown) {
      const advice = shown
        ? "Import with new UUIDs, or remove or replace that node."
        : "Import with new UUIDs.";
      throw new GraftwayError("already-exists", `${taken}. ${advice}`, { reason: "UUID_CLASH" });
    }

    const isAbove = existing.path.isAtOrAbove(parent.place.sourcePath);
    if (isAbove && options.uuidClash === "remove") throw holdsParent(taken);
    this.#doom(existing);
    return existing.id;
  }

  /** The existing nodes that go, with their subtrees. */
  get doomed(): Pin[] {
    return this.#doomed.within(Path.root);
  }

  /** Refuses to add children to a node that is to be replaced. */
  checkStays(parent: Path): void {
    const doomed = this.#doomed.nearest(parent);
    if (doomed) throw holdsParent(`The UUID ${quote(doomed.id)} is taken`);
  }

  #doom(existing: Pin): void {
    const inside = this.#doomed.within(existing.path);
    for (const { path } of inside) this.#doomed.delete(path);
    this.#doomed.set(existing.path, existing);

    this.#doomedCount += 1 - inside.length;
    if (this.#doomedCount > MAX_SUBTREES)
      throw new GraftwayError(
        "exhausted",
        `one import may remove or replace ${MAX_SUBTREES} separate subtrees.`,
      );
  }
}

function holdsParent(taken: string): GraftwayError {
  const message = `${taken}, and the import cannot remove the node that it goes into. Import with new UUIDs, or elsewhere.`;
  return new GraftwayError("refused", message, { reason: "UUID_CLASH" });
}
