import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import type { WriteOperation } from "../../../connectors/sdk/write.js";
import { LOCAL } from "../../../model/key.js";
import { propertiesOf } from "../../base/payload.js";
import type { CommitContext, CommitRule, Effect, Intent } from "../../tree/commit/rule.js";
import { type ReferencedNode, Integrity } from "./integrity.js";
import { type HeldReference, referencesIn } from "./held-references.js";

/** Keeps the own tree's strong references from dangling. Another source can change unseen, so its hold nothing. */
export class ReferenceRule implements CommitRule {
  /** By the removed node. Once it is gone, what lay below it cannot be told. */
  readonly #endangered = new WeakMap<CheckedDocument, ReferencedNode[]>();

  async prepare({ write, before }: Intent, context: CommitContext): Promise<WriteOperation> {
    if (write.op === "remove" && before && context.source.name === LOCAL)
      this.#endangered.set(before, await integrityOf(context).referencedWithin(write.path));
    return write;
  }

  async check(effects: readonly Effect[], context: CommitContext): Promise<void> {
    if (context.source.name !== LOCAL) return;

    for (const effect of effects) {
      const endangered = effect.before && this.#endangered.get(effect.before);
      if (endangered) await integrityOf(context).checkRemoved(endangered);
      if (referencesIn(propertiesOf(effect.write)).every(({ isWeak }) => isWeak)) continue;

      const had = new Set(strongLinksOf(effect.before).map(({ target }) => target));
      const added = strongLinksOf((await effect.final())?.document).filter(({ target }) => !had.has(target));
      const mayBeHidden = effect.cause === "copy" || context.options.isTrusted === true;
      await integrityOf(context).checkLinks(added, effect.to.path, mayBeHidden);
    }
  }
}

function integrityOf({ store, call, mounts }: CommitContext): Integrity {
  return new Integrity(store, call, mounts);
}

function strongLinksOf(document: CheckedDocument | undefined): HeldReference[] {
  return referencesIn(document?.properties ?? {}).filter(({ isWeak }) => !isWeak);
}
