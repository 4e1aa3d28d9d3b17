import { holdsReferences } from "../../base/references.js";
import type { Indexer } from "../../storage/repository/indexer.js";
import { type Ref, serialNumberOf } from "../../storage/repository/ref.js";
import type { StoredNode } from "../../storage/repository/tree-reader.js";
import { digest, keyOf, numberKey } from "../../storage/store/keys.js";
import { table } from "../../storage/store/store.js";
import { referencesIn } from "./held-references.js";

interface IncomingReference {
  readonly target: string;
  readonly referrer: Ref;
}

/** By workspace, strength, target and the referrer's serial. */
export const INCOMING = table<IncomingReference>("references.incoming");

export function strengthPrefix(workspace: string, isWeak: boolean): string {
  return keyOf(workspace, isWeak ? "weak" : "strong");
}

export function targetPrefix(workspace: string, isWeak: boolean, target: string): string {
  return strengthPrefix(workspace, isWeak) + keyOf(digest(target));
}

export const referenceIndexer: Indexer = {
  update(transaction, workspace, changes) {
    for (const { ref, before, after } of changes) {
      if (!(before && holdsReferences(before.properties)) && !(after && holdsReferences(after.properties)))
        continue;

      const [was, is] = [targetsOf(workspace, before), targetsOf(workspace, after)];
      const keyAt = (prefix: string): string => prefix + numberKey(serialNumberOf(ref));
      for (const prefix of was.keys()) {
        if (!is.has(prefix)) transaction.delete(INCOMING, keyAt(prefix));
      }
      for (const [prefix, target] of is) {
        if (!was.has(prefix)) transaction.put(INCOMING, keyAt(prefix), { target, referrer: ref });
      }
    }
  },
};

/** By their prefixes in the index. */
function targetsOf(workspace: string, node: StoredNode | undefined): Map<string, string> {
  const links = node ? referencesIn(node.properties) : [];
  return new Map(links.map(({ target, isWeak }) => [targetPrefix(workspace, isWeak, target), target]));
}
