import { isDeepStrictEqual } from "node:util";
import { pause } from "../../../model/async/pacing.js";
import { GraftwayError, hasKind, messageOf, quote } from "../../../model/error.js";
import type { SourceNode } from "../../base/paging.js";
import { nodesOfType } from "../../storage/indexes/type-usage.js";
import { findByKey } from "../../storage/repository/find-node.js";
import type { Repository } from "../../storage/repository/repository.js";
import type { Transaction } from "../../storage/store/store.js";
import { OwnSession } from "../../tree/commit/own-session.js";
import { isReferenceType } from "./constraint.js";
import { TypeChecker } from "./type-checker.js";
import type { TypeSet } from "./type-set.js";

interface TypeChange {
  readonly before: TypeSet;
  readonly after: TypeSet;
  readonly signal: AbortSignal;
}

/** Refuses a change of types that would make a node in any workspace's own tree invalid. */
export async function refuseIncompatibleChange(
  repository: Repository,
  transaction: Transaction,
  { before, after, signal }: TypeChange,
): Promise<void> {
  const affected = affectedTypes(before, after);
  for (const workspace of await repository.workspaces(transaction)) {
    const tree = repository.within(transaction, workspace);
    const session = new OwnSession(tree);
    const checker = new TypeChecker(after, session);

    const check = async (type: string, node: SourceNode): Promise<void> => {
      const { path, document } = node;
      if (!after.definitions.has(type)) throw new GraftwayError("invalid", `${path} is a ${type}.`);

      checker.roles(document, path);
      checker.properties(document, path);
      await checker.mandatoryChildren(node, path);
      await checker.children(node, path);
      await checker.targets(document, path, async (key) => (await findByKey(tree, key))?.document);
      const parent = path.parent && (await session.get(path.parent));
      if (parent) checker.placement(parent, document, path);
    };

    for (const type of affected) {
      for await (const nodes of nodesOfType(repository.tree(transaction, workspace), workspace, type)) {
        for (const node of nodes) {
          await check(type, node).catch((error: unknown) => {
            throw hasKind(error, "invalid") ? typeInUse(workspace, error) : error;
          });
        }
        await pause();
        signal.throwIfAborted();
      }
    }
  }
}

/** The types whose nodes may be judged otherwise than before. */
function affectedTypes(before: TypeSet, after: TypeSet): string[] {
  const names = [...new Set([...before.definitions.keys(), ...after.definitions.keys()])];
  const changed = new Set(
    names.filter((name) => !isDeepStrictEqual(before.definitions.get(name), after.definitions.get(name))),
  );

  // If a type has lost a supertype, references that require that supertype may no longer be valid.
  const lost = new Set(
    names.flatMap((name) => [...before.lineageOf(name)].filter((type) => !after.lineageOf(name).has(type))),
  );
  for (const { name, properties } of after.registeredTypes) {
    const targets = properties.flatMap(({ type, constraints }) => (isReferenceType(type) ? constraints : []));
    if (targets.some((target) => lost.has(target))) changed.add(name);
  }
  return names.filter((name) => [...after.lineageOf(name)].some((type) => changed.has(type)));
}

function typeInUse(workspace: string, error: unknown): GraftwayError {
  return new GraftwayError(
    "refused",
    `That would strand content in the workspace ${quote(workspace)}: ${messageOf(error)} TypeChange or remove such nodes first.`,
    { reason: "TYPE_IN_USE" },
  );
}
