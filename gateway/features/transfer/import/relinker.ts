import { setImmediate } from "node:timers/promises";
import type { PatchWrite } from "../../../../connectors/sdk/write.js";
import { LOCAL, printKey } from "../../../../model/key.js";
import { Path } from "../../../../model/path.js";
import { Scalar } from "../../../../model/scalar.js";
import { leavesOf, mapLeaves, type Properties, type Value } from "../../../../model/value.js";
import { sizeOfValue } from "../../../../model/value-size.js";
import { OwnSession } from "../../../tree/commit/own-session.js";
import type { Draft } from "../../../storage/repository/draft.js";
import { isReference, targetId } from "../formats/scalars.js";
import type { Clashes } from "./clashes.js";
import { BATCH_BYTES, BATCH_NODES } from "./draft-filler.js";

/** Points references at the new ids of the nodes that got one. It runs once the draft is whole, so forward ones work. */
export class Relinker {
  #patches: PatchWrite[] = [];
  #bytes = 0;
  #visited = 0;

  constructor(
    private readonly draft: Draft,
    private readonly clashes: Clashes,
    private readonly signal: AbortSignal,
  ) {}

  async relinkDraft(): Promise<void> {
    await this.#relinkBelow(new OwnSession(this.draft.connector), Path.root);
    await this.#flush();
  }

  /** The properties that change, as they become. */
  async relinked(properties: Properties): Promise<Properties> {
    const changed: [string, Value][] = [];
    for (const [name, value] of Object.entries(properties)) {
      const keys = await this.#newKeys(value);
      const relink = (leaf: Value): Value =>
        isReference(leaf) ? new Scalar(leaf.type, keys.get(leaf.text) ?? leaf.text) : leaf;
      if (keys.size > 0) changed.push([name, mapLeaves(value, relink)]);
    }
    return Object.fromEntries(changed);
  }

  async #newKeys(value: Value): Promise<Map<string, string>> {
    const keys = new Map<string, string>();
    for (const reference of [...leavesOf(value)].filter(isReference)) {
      const old = targetId(reference);
      const id = old && this.clashes.renewed(old);
      if (id && (await this.draft.connector.locate(id, this.signal)))
        keys.set(reference.text, printKey({ source: LOCAL, id }));
    }
    return keys;
  }

  async #relinkBelow(session: OwnSession, parent: Path): Promise<void> {
    for await (const { path, document } of session.children(parent)) {
      const set = await this.relinked(document.properties);
      if (Object.keys(set).length > 0) {
        this.#patches.push({ op: "patch", path, set, unset: [] });
        this.#bytes += sizeOfValue(set);
      }
      if (++this.#visited % BATCH_NODES === 0 || this.#bytes >= BATCH_BYTES) await this.#flush();
      await this.#relinkBelow(session, path);
    }
  }

  async #flush(): Promise<void> {
    this.signal.throwIfAborted();
    if (this.#patches.length > 0) await this.draft.connector.write(this.#patches, this.signal);
    [this.#patches, this.#bytes] = [[], 0];
    await setImmediate();
  }
}
