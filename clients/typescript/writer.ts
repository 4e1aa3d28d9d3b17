import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { GraftwayError } from "../../model/error.js";
import type { Path } from "../../model/path.js";
import type { PropertiesInput } from "../../model/value-input.js";
import { decodeCommitResponse } from "../../proto/convert/direct/commit-reader.js";
import { encodeCommitRequest } from "../../proto/convert/direct/commit-writer.js";
import { NodeServiceService as NodeService } from "../../proto/gen/graftway/v1/node_service.js";
import {
  checkOperation,
  type Guard,
  type NewNode,
  type Operation,
  type Patch,
  type Placement,
  type Written,
} from "./operations.js";
import type { CallOptions } from "./options.js";
import { Reader } from "./reader.js";
import { type Content, uploadMessages } from "./upload.js";
import { type Target, targetOf } from "./values.js";

const COMMIT = {
  path: NodeService.commit.path,
  requestSerialize: encodeCommitRequest,
  responseDeserialize: decodeCommitResponse,
};

export interface WriteOptions extends CallOptions {
  /** The tokens of the locks that cover the nodes. */
  readonly lockTokens?: readonly string[];
}

export interface CommitOptions extends WriteOptions {
  /** Accept a commit that cannot be all or nothing. Each operation then has its own outcome. */
  readonly allowPartial?: boolean;
  /** Names the commit, so that the gateway applies it once however often it arrives. Default: a new UUID. */
  readonly requestId?: string;
}

export interface UploadOptions extends WriteOptions, Guard {
  /** Default: `jcr:data`. */
  readonly property?: string;
  readonly append?: boolean;
  /** Create missing ancestors too. */
  readonly parents?: boolean;
  readonly mimeType?: string;
  /** Called with the number of bytes sent so far. */
  readonly onProgress?: (bytes: number) => void;
}

/** The half of the client that changes the tree. */
export class Writer extends Reader {
  /** Applies operations in order, all or nothing unless `allowPartial` is set. */
  commit(
    operations: readonly Operation[],
    options?: CommitOptions & { allowPartial?: false },
  ): Promise<Written[]>;
  commit(operations: readonly Operation[], options: CommitOptions): Promise<(Written | GraftwayError)[]>;
  async commit(
    operations: readonly Operation[],
    options: CommitOptions = {},
  ): Promise<(Written | GraftwayError)[]> {
    const request = {
      operations: operations.map(checkOperation),
      workspace: this.connection.workspace,
      allowPartial: options.allowPartial ?? false,
      lockTokens: [...(options.lockTokens ?? [])],
      requestId: options.requestId ?? randomUUID(),
    };
    return this.connection.callWithRetry(COMMIT, request, options);
  }

  create(
    path: string | Path,
    properties: PropertiesInput = {},
    options: NewNode & CommitOptions = {},
  ): Promise<Written> {
    return this.commitOne({ ...options, op: "create", path, properties }, options);
  }

  update(target: Target, patch: Patch & Guard, options: Guard & CommitOptions = {}): Promise<Written> {
    return this.commitOne(
      { ...patch, op: "update", path: target, etag: options.etag ?? patch.etag },
      options,
    );
  }

  /** Within one source. `to` is the new path, its name included. */
  move(target: Target, to: string | Path, options: Guard & Placement & CommitOptions = {}): Promise<Written> {
    return this.commitOne({ ...options, op: "move", path: target, to }, options);
  }

  /** Copies a subtree, also between sources. `to` is the copy's path, its name included. */
  copy(target: Target, to: string | Path, options: Guard & Placement & CommitOptions = {}): Promise<Written> {
    return this.commitOne({ ...options, op: "copy", path: target, to }, options);
  }

  /** Puts a node before a sibling such as `b[2]`, or last. */
  reorder(target: Target, before?: string, options: Guard & CommitOptions = {}): Promise<Written> {
    return this.commitOne({ ...options, op: "reorder", path: target, before }, options);
  }

  remove(target: Target, options: Guard & CommitOptions & { recursive?: boolean } = {}): Promise<Written> {
    return this.commitOne({ ...options, op: "remove", path: target }, options);
  }

  /** Stores bytes, and creates the file if it is missing. If the content throws, nothing is stored. */
  async write(target: Target, content: Content, options: UploadOptions = {}): Promise<Written> {
    const { property = "", etag = "", append = false, parents = false, mimeType = "" } = options;
    const header = {
      target: targetOf(target),
      workspace: this.connection.workspace,
      lockTokens: [...(options.lockTokens ?? [])],
      property,
      etag,
      append,
      parents,
      mimeType,
    };
    const messages = uploadMessages(header, content, options.onProgress);

    // A stream that fails before it is read, as a missing file does, would end the process.
    const stream = content instanceof Readable ? content.on("error", () => undefined) : undefined;
    try {
      const { written } = await this.connection.upload(NodeService.writeBinary, messages, options);
      if (!written) throw new GraftwayError("internal", "The gateway did not say where the upload went.");
      return written;
    } finally {
      stream?.destroy();
    }
  }

  private async commitOne(operation: Operation, options: CommitOptions): Promise<Written> {
    const [outcome] = await this.commit([operation], options);
    if (!outcome) throw new GraftwayError("internal", "The gateway reported no outcome for the operation.");
    if (outcome instanceof GraftwayError) throw outcome;
    return outcome;
  }
}
