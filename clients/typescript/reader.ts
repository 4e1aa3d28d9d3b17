import { setImmediate as nextTurn } from "node:timers/promises";
import { GraftwayError, isAbsence } from "../../model/error.js";
import {
  decodeNode,
  decodeNodeResults,
  decodeNodes,
  decodeRest,
} from "../../proto/convert/direct/node-reader.js";
import { cacheStatusFromWire } from "../../proto/convert/node.js";
import { durationToWire } from "../../proto/convert/time.js";
import {
  GetNodeResponse,
  ListChildrenResponse,
  NodeServiceService as NodeService,
} from "../../proto/gen/graftway/v1/node_service.js";
import { type Connection, undecoded } from "./connection.js";
import { Download, type DownloadOptions } from "./download.js";
import type { GetOptions, ListOptions, Page } from "./read-options.js";
import { checkCount, type Node, type Target, targetOf } from "./values.js";
import { asWalked, walkBatches, type WalkedNode, type WalkOptions } from "./walk.js";
import { watch, type WatchEvent, type WatchOptions } from "./watch.js";

const GET_NODE = undecoded(NodeService.getNode);
const BATCH_GET_NODES = undecoded(NodeService.batchGetNodes);
const LIST_CHILDREN = undecoded(NodeService.listChildren);

const BATCH_SIZE = 100;
/** Large enough that round trips do not count. */
const LIST_PAGE_SIZE = 1000;
const MAX_INT32 = 2 ** 31 - 1;

/** The half of the client that changes nothing. */
export class Reader {
  constructor(protected readonly connection: Connection) {}

  async get(target: Target, options: GetOptions = {}): Promise<Node> {
    const { workspace, maxAge } = this.scopeOf(options);
    const request = { workspace, maxAge, target: targetOf(target), whole: options.whole ?? true };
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

  /** Every child. The next page is fetched while the loop is in this one. */
  async *list(target: Target, options: ListOptions = {}): AsyncGenerator<Node, void, undefined> {
    const left = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, left.signal]) : left.signal;
    const paging = { ...options, pageSize: options.pageSize || LIST_PAGE_SIZE, signal };

    try {
      let coming: Promise<Buffer> | undefined = this.pageBytes(target, paging);
      while (coming) {
        const reply: Buffer = await coming;
        const pageToken = decodeRest(ListChildrenResponse, reply).nextPageToken;
        coming = pageToken ? this.pageBytes(target, { ...paging, pageToken }) : undefined;
        if (coming) {
          // A failure is thrown when the loop reaches that page, if it does.
          coming.catch(() => undefined);
          // The request leaves only when the event loop turns.
          await nextTurn();
        }

        const { nodes } = decodeNodes(ListChildrenResponse, reply, options.exact);
        for (const node of await this.completed(nodes, options)) yield node;
      }
    } finally {
      left.abort();
    }
  }

  /** One page of children. */
  async page(target: Target, options: ListOptions = {}): Promise<Page> {
    const reply = await this.pageBytes(target, options);
    const { nodes, rest } = decodeNodes(ListChildrenResponse, reply, options.exact);
    return {
      nodes: await this.completed(nodes, options),
      nextPageToken: rest.nextPageToken || undefined,
      cache: cacheStatusFromWire(rest.cache),
    };
  }

  /**
   * The nodes below a node, each before its children. It reads the sources themselves unless given a `maxAge`.
   *
   * @example
   * for await (const { path } of client.walk("/docs", { depth: 2, properties: [] })) console.log(path);
   */
  async *walk(target: Target, options: WalkOptions = {}): AsyncGenerator<WalkedNode, void, undefined> {
    const { properties, maxAge = 0 } = options;
    for await (const nodes of walkBatches(this.connection, this, target, options)) {
      for (const node of nodes) {
        if (!lacksProperties(node, options)) {
          yield node;
          continue;
        }

        const whole = await this.find(node.path, { ...options, maxAge });
        if (whole) yield asWalked(whole, properties, node.isLastChild);
      }
    }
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

  private async pageBytes(target: Target, options: ListOptions): Promise<Buffer> {
    const request = {
      ...this.scopeOf(options),
      target: targetOf(target),
      pageSize: checkCount(options.pageSize ?? 0, "pageSize", MAX_INT32),
      pageToken: options.pageToken ?? "",
    };
    return this.connection.callWithRetry(LIST_CHILDREN, request, options);
  }

  /** Fetches the nodes that came without some properties. One that has vanished is skipped, as a later page would. */
  private async completed(listed: readonly Node[], options: GetOptions): Promise<Node[]> {
    const nodes: Node[] = [];
    for (const node of listed) {
      const child = lacksProperties(node, options) ? await this.find(node.path, options) : node;
      if (child) nodes.push(child);
    }
    return nodes;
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
