import { GraftwayError, isAbsence } from "../../model/error.js";
import type { CacheStatus } from "../../model/node.js";
import { decodeNode, decodeNodeResults, decodeNodes } from "../../proto/convert/direct/node-reader.js";
import { cacheStatusFromWire } from "../../proto/convert/node.js";
import { durationToWire } from "../../proto/convert/time.js";
import {
  GetNodeResponse,
  ListChildrenResponse,
  NodeServiceService as NodeService,
} from "../../proto/gen/graftway/v1/node_service.js";
import { type Connection, undecoded } from "./connection.js";
import { Download, type DownloadOptions } from "./download.js";
import type { CallOptions } from "./options.js";
import { checkCount, type Node, type Target, targetOf } from "./values.js";
import { watch, type WatchEvent, type WatchOptions } from "./watch.js";

export interface GetOptions extends CallOptions {
  /** Accept nothing cached longer ago, in milliseconds. 0 goes to the source. */
  readonly maxAge?: number;
  /** Keep a whole double as `double(5)` rather than `5`, so that writing it back keeps its type. */
  readonly exact?: boolean;
  /** `false` accepts a node of over 4 MiB without its largest properties. */
  readonly whole?: boolean;
}

export interface ListOptions extends GetOptions {
  /** The most nodes on a page. The gateway may send fewer. */
  readonly pageSize?: number;
  /** The `nextPageToken` of an earlier page, to go on from there. */
  readonly pageToken?: string;
}

export interface Page {
  readonly nodes: readonly Node[];
  /** Absent on the last page. */
  readonly nextPageToken?: string;
  readonly cache: CacheStatus;
}

const GET_NODE = undecoded(NodeService.getNode);
const BATCH_GET_NODES = undecoded(NodeService.batchGetNodes);
const LIST_CHILDREN = undecoded(NodeService.listChildren);

const BATCH_SIZE = 100;
const MAX_INT32 = 2 ** 31 - 1;

/** The half of the client that changes nothing. */
export class Reader {
  constructor(protected readonly connection: Connection) {}

  async get(target: Target, options: GetOptions = {}): Promise<Node> {
    const request = { ...this.scopeOf(options), target: targetOf(target), whole: options.whole ?? true };
    const reply = await this.connection.callWithRetry(GET_NODE, request, options);
    return decodeNode(GetNodeResponse, reply, options.exact);
  }

  /** As `get`, but `undefined` if there is no such node. A missing workspace is still an error. */
  async find(target: Target, options: GetOptions = {}): Promise<Node | undefined> {
    try {
      return await this.get(target, options);
    } catch (error) {
      if (isAbsence(error)) return undefined;
      throw error;
    }
  }

  /** A node or an error for each target, in the same order. */
  async getMany(targets: readonly Target[], options: GetOptions = {}): Promise<(Node | GraftwayError)[]> {
    const found: (Node | GraftwayError)[] = [];
    for (let start = 0; start < targets.length; start += BATCH_SIZE) {
      const nodes = targets.slice(start, start + BATCH_SIZE).map((target) => ({ target: targetOf(target) }));
      const request = { ...this.scopeOf(options), nodes };
      const reply = await this.connection.callWithRetry(BATCH_GET_NODES, request, options);

      for (const item of decodeNodeResults(reply, options.exact)) {
        const isCut = !(item instanceof GraftwayError) && lacksProperties(item, options);
        found.push(isCut ? await this.getOrError(item.path, options) : item);
      }
    }
    return found;
  }

  /** Every child. Pages are fetched as the loop reaches them. */
  async *list(target: Target, options: ListOptions = {}): AsyncGenerator<Node, void, undefined> {
    let { pageToken } = options;
    do {
      const page = await this.page(target, { ...options, pageToken });
      yield* page.nodes;
      pageToken = page.nextPageToken;
    } while (pageToken !== undefined);
  }

  /** One page of children. */
  async page(target: Target, options: ListOptions = {}): Promise<Page> {
    const request = {
      ...this.scopeOf(options),
      target: targetOf(target),
      pageSize: checkCount(options.pageSize ?? 0, "pageSize", MAX_INT32),
      pageToken: options.pageToken ?? "",
    };
    const reply = await this.connection.callWithRetry(LIST_CHILDREN, request, options);
    const { nodes: received, rest } = decodeNodes(ListChildrenResponse, reply, options.exact);

    const nodes: Node[] = [];
    for (const node of received) {
      // A child that vanishes while it is completed is skipped, as if the page had been read later.
      const child = lacksProperties(node, options) ? await this.find(node.path, options) : node;
      if (child) nodes.push(child);
    }
    return { nodes, nextPageToken: rest.nextPageToken || undefined, cache: cacheStatusFromWire(rest.cache) };
  }

  /** A stream of a file's bytes, or of any binary or string property. Read it to its end, or destroy it. */
  read(target: Target, options: DownloadOptions = {}): Promise<Download> {
    return Download.open(this.connection, target, options);
  }

  /** The same bytes, all in memory. */
  async readBytes(target: Target, options: DownloadOptions = {}): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of await this.read(target, options)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  /** Changes at and below a node, from the `ready` event on. It reconnects and resumes by itself. */
  watch(target: Target, options: WatchOptions = {}): AsyncGenerator<WatchEvent, void, undefined> {
    return watch(this.connection, target, options);
  }

  private scopeOf({ maxAge }: GetOptions) {
    return {
      workspace: this.connection.workspace,
      maxAge: maxAge === undefined ? undefined : durationToWire(maxAge),
    };
  }

  private async getOrError(path: string, options: GetOptions): Promise<Node | GraftwayError> {
    try {
      return await this.get(path, options);
    } catch (error) {
      if (error instanceof GraftwayError && error.kind !== "cancelled") return error;
      throw error;
    }
  }
}

function lacksProperties(node: Node, { whole = true }: GetOptions): boolean {
  return whole && node.omittedProperties.length > 0;
}
