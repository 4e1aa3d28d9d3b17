import { pause } from "../../../model/async/pacing.js";
import { GraftwayError } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import type { Path } from "../../../model/path.js";
import type { Call } from "../../base/call.js";
import { keyOfId } from "../../base/references.js";
import { idOf } from "../../storage/repository/ref.js";
import type { Repository } from "../../storage/repository/repository.js";
import { digest } from "../../storage/store/keys.js";
import { scanBatches, snapshotPerRead } from "../../storage/store/scan.js";
import type { Store } from "../../storage/store/store.js";
import type { Federation } from "../../tree/federation/federation.js";
import { readablePlace } from "../../tree/federation/lookup.js";
import type { MountTable } from "../../tree/federation/mount-table.js";
import { pageSizeOf } from "../../tree/federation/page-token.js";
import { referencesIn } from "./held-references.js";
import { INCOMING, targetPrefix } from "./reference-index.js";

const MAX_PAGE_SIZE = 1000;
const BATCH = 100;
const TOKEN = /^([\w-]{22})\.([sw])(\d{16})$/;

/** A node that refers to another, all strongly or all weakly. One that does both is listed twice. */
export interface Referrer {
  readonly key: string;
  readonly path: Path;
  readonly properties: readonly string[];
  readonly isWeak: boolean;
}

export interface ReferrersRequest {
  readonly target: Path;
  /** Default: both, the strong ones first. */
  readonly strength?: "strong" | "weak";
  readonly pageSize?: number;
  readonly pageToken?: string;
}

interface ReferrersPage {
  readonly referrers: readonly Referrer[];
  readonly nextPageToken: string | undefined;
}

interface ReferrersCursor {
  readonly isWeak: boolean;
  readonly serial?: string;
}

interface ReferrersParts {
  readonly federation: Federation;
  readonly repository: Repository;
  readonly store: Store;
}

/** Lists the nodes of the own tree that refer to a node of any source. */
export class Referrers {
  constructor(private readonly parts: ReferrersParts) {}

  async list(call: Call, request: ReferrersRequest): Promise<ReferrersPage> {
    const { target, strength, pageToken } = request;
    const size = pageSizeOf(request.pageSize, MAX_PAGE_SIZE);

    const tree = this.parts.federation.tree(call);
    const { node } = await tree.get(target);

    const start = pageToken ? parseToken(pageToken, node.key) : { isWeak: strength === "weak" };

    const referrers: Referrer[] = [];
    let last: string | undefined;
    for (const cursor of start.isWeak || strength === "strong" ? [start] : [start, { isWeak: true }]) {
      for await (const { referrer, serial } of this.#from(cursor, node.key, call, tree.mounts)) {
        // A token is given only if more follows, or it would betray referrers that the caller may not read.
        if (referrers.length === size) return { referrers, nextPageToken: last };
        referrers.push(referrer);
        last = `${digest(node.key)}.${cursor.isWeak ? "w" : "s"}${serial}`;
      }
    }
    return { referrers, nextPageToken: undefined };
  }

  async *#from(
    { isWeak, serial }: ReferrersCursor,
    target: string,
    call: Call,
    mounts: MountTable,
  ): AsyncIterable<{ referrer: Referrer; serial: string }> {
    const { store, repository } = this.parts;
    const { workspace, signal } = call;
    const prefix = targetPrefix(workspace, isWeak, target);
    const range = { prefix, after: serial && prefix + serial, limit: BATCH };

    for await (const entries of scanBatches(snapshotPerRead(store), INCOMING, range)) {
      const refs = entries.map(({ row }) => row.referrer);
      const nodes = await store.read((snapshot) => repository.tree(snapshot, workspace).resolve(refs));
      for (const [i, { key, row }] of entries.entries()) {
        const node = nodes[i];
        const path = node && readablePlace(call, mounts, LOCAL, node.path)?.path;
        if (!node || !path) continue;

        const references = referencesIn(node.document.properties).filter(
          (it) => it.target === target && it.isWeak === isWeak,
        );
        const properties = [...new Set(references.map(({ property }) => property))];
        const referrer = {
          key: keyOfId(idOf(row.referrer)),
          path,
          properties,
          isWeak,
        };
        yield { referrer, serial: key.slice(prefix.length) };
      }

      await pause();
      signal.throwIfAborted();
    }
  }
}

function parseToken(token: string, target: string): ReferrersCursor {
  const [, mark, strength, serial] = TOKEN.exec(token) ?? [];
  if (mark === digest(target)) return { isWeak: strength === "w", serial };

  const advice = "Pass the last reply's token, or none to start again.";
  throw new GraftwayError(
    "invalid",
    `The page token is not from a listing of this node's referrers. ${advice}`,
  );
}
