import type { PatchWrite } from "../../../../connectors/sdk/write.js";
import { type Properties, propertyOf, sameValue } from "../../../../model/value.js";
import { idOfKey, keyOfId, redirectReferences, referencedKeys } from "../../../base/references.js";
import { type Draft, inBatches } from "../../../storage/repository/draft.js";
import { getById, type OwnNode } from "../../../storage/repository/find-node.js";
import type { Clashes } from "./clashes.js";

/** Points references at the new ids of the nodes that got one. It runs once the draft is whole, so forward ones work. */
export class Relinker {
  constructor(
    private readonly draft: Draft,
    private readonly clashes: Clashes,
    private readonly signal: AbortSignal,
  ) {}

  /** `ids` are those of the nodes that hold references. */
  async relinkDraft(ids: readonly string[]): Promise<void> {
    const { connector } = this.draft;
    async function* referrers(): AsyncGenerator<OwnNode> {
      for (const id of ids) yield await getById(connector, id);
    }

    for await (const batch of inBatches(referrers(), ({ document }) => document.properties)) {
      this.signal.throwIfAborted();
      const patches: PatchWrite[] = [];
      for (const { path, document } of batch) {
        const set = await this.relinked(document.properties);
        if (Object.keys(set).length > 0) patches.push({ op: "patch", path, set, unset: [] });
      }
      if (patches.length > 0) await connector.write(patches, this.signal);
    }
  }

  /** The properties that change, as they become. */
  async relinked(properties: Properties): Promise<Properties> {
    const newKeys = new Map<string, string>();
    for (const key of referencedKeys(properties)) {
      const old = idOfKey(key);
      const id = old && this.clashes.renewed(old);
      if (id && (await this.draft.connector.locate(id, this.signal))) newKeys.set(key, keyOfId(id));
    }
    if (newKeys.size === 0) return {};

    const redirected = Object.entries(redirectReferences(properties, newKeys));
    return Object.fromEntries(
      redirected.filter(([name, value]) => !sameValue(value, propertyOf(properties, name))),
    );
  }
}
