import type { Steps } from "../../../model/async/steps.js";
import { GraftwayError } from "../../../model/error.js";
import type { Namespaces } from "../../../model/name.js";
import { Path } from "../../../model/path.js";
import { decodeCommitRequest, type IncomingCommit } from "../../../proto/convert/direct/commit-reader.js";
import { pathFromWire, type Target, targetFromWire } from "../../../proto/convert/target.js";
import { checkPathDepth } from "../../tree/commit/depth-rule.js";
import type { ProjectionRequest } from "../../tree/federation/projection.js";
import type { LimitSettings } from "../access/settings.js";

interface MountFields {
  readonly source: string;
  readonly externalPath?: string;
  readonly parent?: string;
  readonly alias?: string;
}

/** Decodes the fields of a request and checks them against the limits. The JSON API mirrors the RPCs, and uses it too. */
export class RequestDecoder {
  constructor(
    private readonly namespaces: () => Namespaces,
    private readonly access: { readonly limits: LimitSettings },
  ) {}

  /** A canonical path, or an identifier path for a key. */
  target(target: Target): Path {
    return checkPathDepth(targetFromWire(target, this.namespaces()), this.access.limits);
  }

  /** The JSON API has two fields in place of the oneof. A request that gives both names no node. */
  pathOrKey({ path, key }: { readonly path?: string; readonly key?: string }): Path {
    if (key === undefined) return this.target({ $case: "path", value: path ?? "" });
    return this.target(path === undefined ? { $case: "key", value: key } : undefined);
  }

  path(text: string): Path {
    return checkPathDepth(pathFromWire(text, this.namespaces()), this.access.limits);
  }

  optionalPath(text: string): Path | undefined {
    return text ? this.path(text) : undefined;
  }

  relativePath(text: string): Path {
    return Path.parse(text, this.namespaces());
  }

  batch<Item>(items: readonly Item[]): readonly Item[] {
    const { batchSize } = this.access.limits;
    if (items.length <= batchSize) return items;
    throw new GraftwayError(
      "exhausted",
      `A batch may ask for ${batchSize} nodes (limits.batchSize), not ${items.length}.`,
    );
  }

  commit(bytes: Buffer): Steps<IncomingCommit> {
    return decodeCommitRequest(bytes, this.namespaces());
  }

  /** One of a projection's paths. It defaults to the root. */
  mountPath(text: string | undefined): Path {
    const path = this.path(text || "/");
    if (path.identifier === undefined) return path;
    throw new GraftwayError("invalid", "A projection is placed by paths, not keys.");
  }

  mount({ source, externalPath, parent, alias }: MountFields): Omit<ProjectionRequest, "workspace"> {
    return {
      source,
      externalPath: this.mountPath(externalPath),
      parent: this.mountPath(parent),
      alias: alias || undefined,
    };
  }
}
