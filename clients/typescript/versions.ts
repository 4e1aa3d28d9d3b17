import { GraftwayError } from "../../model/error.js";
import type { Path } from "../../model/path.js";
import { decodeNode } from "../../proto/convert/direct/node-reader.js";
import { dateFromWire } from "../../proto/convert/time.js";
import * as wire from "../../proto/gen/graftway/v1/version_service.js";
import { type Connection, undecoded } from "./connection.js";
import type { DownloadOptions } from "./download.js";
import type { CallOptions } from "./options.js";
import type { GetOptions } from "./read-options.js";
import { checkCount, type Node, type Target, targetOf } from "./values.js";
import { type ChangeCounts, countsOf, type ReplaceOptions } from "./workspaces.js";
import type { WriteOptions } from "./writer.js";

export interface Version {
  /** `1.0`, `1.1` and so on. */
  readonly name: string;
  readonly key: string;
  /** Where the node stood. */
  readonly path: string;
  readonly labels: readonly string[];
  readonly comment: string;
  readonly creator: string;
  readonly created: Date;
  readonly nodeCount: number;
}

export interface CheckInOptions extends WriteOptions {
  readonly comment?: string;
  readonly labels?: readonly string[];
}

export interface VersionReadOptions extends CallOptions, Pick<GetOptions, "exact"> {
  /** A descendant's path from the versioned node, such as `chapter/one`. */
  readonly at?: string | Path;
}

export interface RestoreVersionOptions extends ReplaceOptions {
  /** For a node that was removed: its new path. Default: below its former parent. */
  readonly to?: string | Path;
}

const service = wire.VersionServiceService;

/** Versions of subtrees of the own tree. Wherever a `version` is asked for, a label will do. */
export class Versions {
  constructor(private readonly connection: Connection) {}

  /** Records a node with its subtree. It stays writable. */
  async checkIn(target: Target, options: CheckInOptions = {}): Promise<Version> {
    const { comment = "", labels = [], lockTokens = [] } = options;
    const request = { ...this.requestFor(target), comment, labels: [...labels], lockTokens: [...lockTokens] };
    return versionOf(await this.connection.call(service.checkIn, request, options));
  }

  /** Oldest first. */
  async list(target: Target, options?: CallOptions): Promise<Version[]> {
    const versions: Version[] = [];
    for await (const reply of this.connection.stream(
      service.listVersions,
      this.requestFor(target),
      options,
    )) {
      versions.push(versionOf(reply));
    }
    return versions;
  }

  async get(target: Target, version: string, options: VersionReadOptions = {}): Promise<Node> {
    const request = this.requestFor(target, version, options);
    const reply = await this.connection.callWithRetry(undecoded(service.getVersionNode), request, options);
    return decodeNode(wire.GetVersionNodeResponse, reply, options.exact);
  }

  async *children(
    target: Target,
    version: string,
    options: VersionReadOptions = {},
  ): AsyncGenerator<Node, void, undefined> {
    const request = this.requestFor(target, version, options);
    for await (const reply of this.connection.stream(
      undecoded(service.listVersionChildren),
      request,
      options,
    )) {
      yield decodeNode(wire.ListVersionChildrenResponse, reply, options.exact);
    }
  }

  /** The bytes of a file, or of any binary or string property, as they were. */
  async *read(
    target: Target,
    version: string,
    options: VersionReadOptions & Omit<DownloadOptions, "maxAge"> = {},
  ): AsyncGenerator<Uint8Array, void, undefined> {
    const { property = "", offset = 0, length } = options;
    const request = {
      ...this.requestFor(target, version, options),
      property,
      offset: BigInt(checkCount(offset, "offset")),
      length: length === undefined ? undefined : BigInt(checkCount(length, "length")),
    };
    for await (const { data } of this.connection.stream(service.readVersionBinary, request, options))
      yield data;
  }

  /** `move` takes the label from the version that has it. */
  async label(
    target: Target,
    version: string,
    label: string,
    options: CallOptions & { readonly move?: boolean } = {},
  ): Promise<Version> {
    const request = { ...this.requestFor(target, version), label, move: options.move ?? false };
    return versionOf(await this.connection.call(service.addVersionLabel, request, options));
  }

  async unlabel(target: Target, label: string, options?: CallOptions): Promise<void> {
    await this.connection.call(service.removeVersionLabel, { ...this.requestFor(target), label }, options);
  }

  /** Makes the subtree equal to a version, and brings the node back if it was removed. */
  async restore(
    target: Target,
    version: string,
    options: RestoreVersionOptions = {},
  ): Promise<ChangeCounts & { readonly path: string }> {
    const { to = "", removeExisting = false, lockTokens = [] } = options;
    const request = {
      ...this.requestFor(target, version),
      to: String(to),
      removeExisting,
      lockTokens: [...lockTokens],
    };
    const reply = await this.connection.call(service.restoreVersion, request, options);
    return { path: reply.path, ...countsOf(reply) };
  }

  async delete(target: Target, version: string, options?: CallOptions): Promise<void> {
    await this.connection.call(service.deleteVersion, this.requestFor(target, version), options);
  }

  private requestFor(
    target: Target,
    version = "",
    { at = "" }: VersionReadOptions = {},
  ): wire.GetVersionNodeRequest {
    return {
      target: targetOf(target),
      workspace: this.connection.workspace,
      version,
      relativePath: String(at),
    };
  }
}

function versionOf({ version }: { version?: wire.Version }): Version {
  if (!version?.createTime) throw new GraftwayError("internal", "The gateway's reply has no version.");
  const { createTime, ...facts } = version;
  return { ...facts, created: dateFromWire(createTime) };
}
