import { GraftwayError, quote } from "../../../../model/error.js";
import { MAX_OPERATIONS } from "../../../../model/limits.js";
import type { Create, Operation, Outcome } from "../../../../model/operation.js";
import { Path } from "../../../../model/path.js";
import { PathMap } from "../../../../model/path-map.js";
import { patchProperties } from "../../../../model/value.js";
import { sizeOfValue } from "../../../../model/value-size.js";
import { requirePermission } from "../../../base/call.js";
import { idOfKey, referencedKeys, UUID } from "../../../base/references.js";
import type { Source } from "../../../sources/connections/source.js";
import { fitToSource } from "../../../tree/commit/copy.js";
import type { ImportedTops, ImportParts, RunningImport } from "./running-import.js";

/** Of properties, which wait in memory for the commit. Binaries wait in the store, and do not count. */
const MAX_BYTES = 256 * 2 ** 20;
const ADVICE = "Import it into the gateway's own tree, and copy it from there.";

/** A mounted source has no drafts, so the file becomes one commit. */
export async function importIntoSource(parts: ImportParts, running: RunningImport): Promise<ImportedTops> {
  const { tree, parent, context, options } = running;
  const { call } = tree;
  const { source } = parent.place.mount;
  const creates = await createsOf(running, source);

  const set = running.nodes.parentProperties;
  const operations: Operation[] = [...creates];
  if (Object.keys(set).length > 0) operations.push({ op: "update", path: parent.node.path, set });

  const { added } = context.namespaces;
  if (added.length > 0) requirePermission(call, "admin", Path.root);

  let outcomes: Outcome[];
  try {
    outcomes = await parts.commits.commit(call, operations, {
      isTrusted: true,
      lockTokens: options.lockTokens,
    });
  } catch (error) {
    if (!(error instanceof GraftwayError) || error.reason !== "NOT_ATOMIC") throw error;
    const message = `An import is all or nothing, and the source "${source.name}" cannot write these ${operations.length} nodes so. ${ADVICE}`;
    throw new GraftwayError("refused", message, { reason: error.reason });
  }

  if (added.length > 0)
    await parts.feed.transact((transaction, announce) =>
      parts.registry.addNamespaces(call, transaction, announce, added),
    );

  const paths = outcomes.flatMap((outcome) => (outcome instanceof GraftwayError ? [] : [outcome.path]));
  return { paths: paths.filter(({ depth }) => depth === parent.node.path.depth + 1), clashCount: 0 };
}

async function createsOf(running: RunningImport, source: Source): Promise<Create[]> {
  const { tree, parent, nodes, context, options } = running;
  const creates: Create[] = [];
  const ids = new Set<string>();
  const ancestors: Path[] = [];
  const siblingCounts = new PathMap<number>();
  let bytes = 0;

  for await (const node of oneByOne(nodes)) {
    bytes += sizeOfValue(node.properties);
    if (creates.length >= MAX_OPERATIONS || bytes > MAX_BYTES) {
      const message = `an import into a mounted source may have ${MAX_OPERATIONS} nodes, with 256 MiB of properties. ${ADVICE}`;
      throw context.fault(node.line, message, "exhausted");
    }

    const path = (ancestors[node.depth - 1] ?? parent.node.path).child(node.name);
    let index = (siblingCounts.get(path) ?? 0) + 1;
    while (node.depth === 0 && options.sibling && (await tree.find(path.ancestor(1).child(node.name, index))))
      index++;
    siblingCounts.set(path, index);
    ancestors[node.depth] = path.ancestor(1).child(node.name, index);

    if (node.id !== undefined) ids.add(node.id);
    // A source gives its own ids.
    const content = fitToSource(source, node.type, patchProperties(node.properties, {}, [UUID]));
    creates.push({ op: "create", path, sibling: index > 1, mixins: node.mixins, ...content });
  }

  for (const create of creates) refuseInnerReferences(create, ids, source);
  return creates;
}

async function* oneByOne<Item>(batches: AsyncIterable<Item[]>): AsyncGenerator<Item> {
  for await (const batch of batches) yield* batch;
}

function refuseInnerReferences(
  { path, properties = {} }: Create,
  ids: ReadonlySet<string>,
  source: Source,
): void {
  for (const [name, value] of Object.entries(properties)) {
    if (!referencedKeys({ value }).some((key) => ids.has(idOfKey(key) ?? ""))) continue;

    const why = `the source "${source.name}" cannot keep that node's UUID`;
    const message = `${quote(name)} of ${path} refers to a node of the file, and ${why}. Import it into the gateway's own tree.`;
    throw new GraftwayError("refused", message);
  }
}
