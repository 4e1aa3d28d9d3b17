import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { LOCAL } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import type { Properties } from "../../../model/value.js";
import { propertiesOf } from "../../base/payload.js";
import { bringsNoContent, type CommitContext, type CommitRule, type Effect } from "../../tree/commit/rule.js";
import { type HeldReference, referencesIn } from "./held-references.js";
import { Integrity, type ReferencedNode } from "./integrity.js";

/** By the removed node. Once it is gone, what lay below it cannot be told. */
const referencedBelow = new WeakMap<CheckedDocument, ReferencedNode[]>();

/** The strongly referenced nodes that an effect has removed. */
export function removedTargetsOf({ before }: Effect): readonly ReferencedNode[] {
  return (before && referencedBelow.get(before)) ?? [];
}

export function integrityOf({ store, call, mounts }: CommitContext): Integrity {
  return new Integrity(store, call, mounts);
}

/** Keeps the own tree's strong references from dangling. Another source can change unseen, so its references hold nothing. */
export const referenceRule: CommitRule = {
  prepare({ write, before }, context) {
    if (write.op !== "remove" || !before || context.source.name !== LOCAL) return write;

    const top = { path: write.path, document: before };
    return integrityOf(context)
      .referencedWithin(top, context.session)
      .then((referenced) => {
        referencedBelow.set(before, referenced);
        return write;
      });
  },

  async check(effects, context) {
    if (context.source.name !== LOCAL) return;
    const { caller, workspace } = context.call;

    for (const effect of effects) {
      if (effect.write.op === "remove") await integrityOf(context).checkRemoved(removedTargetsOf(effect));
      if (strongReferencesIn(propertiesOf(effect.write)).length === 0) continue;

      const had = new Set(strongReferencesIn(effect.before?.properties).map(({ target }) => target));
      const held = strongReferencesIn((await effect.final())?.document.properties);
      // A copy within the tree holds on to nothing that its original did not hold already.
      const mayBeHidden = effect.cause === "copy" || caller.sees(workspace, Path.root) === "all";
      await integrityOf(context).checkTargets(
        held.filter(({ target }) => !had.has(target)),
        effect.to.path,
        mayBeHidden,
        context.session,
      );
    }
  },

  ignores: bringsNoContent,
};

function strongReferencesIn(properties: Properties = {}): HeldReference[] {
  return referencesIn(properties).filter(({ isWeak }) => !isWeak);
}
