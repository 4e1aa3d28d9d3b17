import { GraftwayError } from "../../../model/error.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { Path } from "../../../model/path.js";
import { listAll } from "../../base/paging.js";
import { NEVER_ABORTED } from "../../base/waiting.js";
import type { Repository } from "../../storage/repository/repository.js";
import { scan } from "../../storage/store/scan.js";
import type { Snapshot } from "../../storage/store/store.js";
import { FILES } from "../sequencers/records.js";
import { DERIVED } from "../subtrees/readable.js";
import { isBackedUp } from "./tables.js";

/**
 * The tables that starting a gateway fills, and those derived from the nodes, which are checked separately.
 * Any other table counts as content, so that a restore never wipes what it does not know.
 */
const MADE_BY_STARTING = [
  /^(tree|binaries|references)\./,
  /^index\.(?!definitions$)/,
  /^(configured-projections|projection-count|sequencers\.files|types\.usage|stamps|commit-receipts)$/,
];

/** Refuses a store that holds more than the parents of configured projections and sequencers' output. */
export async function checkEmpty(
  snapshot: Snapshot,
  repository: Repository,
  projected: readonly Path[],
): Promise<void> {
  const tree = repository.reading(snapshot, DEFAULT_WORKSPACE);
  const outputs: Path[] = [];
  for await (const { row } of scan(snapshot, FILES)) if (!row.failure) outputs.push(Path.parse(row.output));

  const ancestors = [...projected, ...outputs].flatMap((path) => path.ancestor(1).pathsFromRoot());
  const derived = new Set(outputs.map(String));
  const parents = new Set(["/", ...ancestors.map(String)]);

  async function firstContent(path: Path): Promise<Path | undefined> {
    if (derived.has(path.toString())) return undefined;
    if (!parents.has(path.toString())) return path;

    const document = await tree.get(path, NEVER_ABORTED);
    const hasProperties = Object.keys(document?.properties ?? {}).length > 0;
    if (hasProperties || document?.mixins.some((mixin) => mixin !== DERIVED)) return path;

    for await (const child of listAll(path, (page) => tree.list(path, page, NEVER_ABORTED))) {
      const found = await firstContent(child.path);
      if (found) return found;
    }
    return undefined;
  }

  const node = await firstContent(Path.root);
  if (node) throw notEmpty(`the node ${node}`);

  for (const { name } of await snapshot.tables()) {
    if (isBackedUp(name) && !MADE_BY_STARTING.some((pattern) => pattern.test(name)))
      throw notEmpty(`records of ${name}`);
  }
}

function notEmpty(what: string): GraftwayError {
  const message = `The store is not empty: it holds ${what}. Nothing was changed. Restore into a new folder or database.`;
  return new GraftwayError("refused", message, { reason: "STORE_NOT_EMPTY" });
}
