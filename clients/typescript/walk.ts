import { GraftwayError, isAbsence, toError } from "../../model/error.js";
import { patchProperties } from "../../model/value.js";
import { decodeNodes, type ReceivedNode } from "../../proto/convert/direct/node-reader.js";
import { errorFromWire } from "../../proto/convert/error.js";
import { durationToWire } from "../../proto/convert/time.js";
import { NodeServiceService, WalkResponse } from "../../proto/gen/graftway/v1/node_service.js";
import { type Connection, undecoded } from "./connection.js";
import { isUnimplemented } from "./failure.js";
import type { GetOptions, ListOptions, Page } from "./read-options.js";
import { checkCount, type Node, type Target, targetOf } from "./values.js";

export interface WalkOptions extends GetOptions {
  /** How many levels to go down: 1 gives the children. Default: all. */
  readonly depth?: number;
  /** Only these properties. With none at all the `etag` is empty too, and a folder need not look at each file. */
  readonly properties?: readonly string[];
  /** The most nodes in one message. Default: 1,000. */
  readonly batchSize?: number;
  /** Told of each node below the top whose children cannot be read, and the walk goes on. Without it, the walk fails. */
  readonly onUnreadable?: (path: string, error: GraftwayError) => void;
}

export interface WalkedNode extends Node {
  /** Set if no sibling follows. */
  readonly isLastChild?: boolean;
}

interface Pager {
  page(target: Target, options: ListOptions): Promise<Page>;
}

type Batches = AsyncGenerator<readonly WalkedNode[], void, undefined>;

const WALK = undecoded(NodeServiceService.walk);
const MAX_INT32 = 2 ** 31 - 1;
const PAGE_SIZE = 1000;

/** Until its first reply, the call is retried if the connection fails. */
export async function* walkBatches(
  connection: Connection,
  pager: Pager,
  target: Target,
  options: WalkOptions,
): Batches {
  const { depth = Infinity, properties, batchSize = 0, maxAge, onUnreadable } = options;
  const request = {
    workspace: connection.workspace,
    target: targetOf(target),
    depth: depth === Infinity ? undefined : checkCount(depth, "depth", MAX_INT32),
    properties: properties && { names: checkNames(properties) },
    batchSize: checkCount(batchSize, "batchSize", MAX_INT32),
    maxAge: maxAge === undefined ? undefined : durationToWire(maxAge),
    allowPartial: onUnreadable !== undefined,
    abbreviate: true,
  };
  const start = async () => {
    const replies = connection.stream(WALK, request, options);
    return { replies, first: await replies.next() };
  };

  const started = await connection.retrying(start, options.signal).catch((error: unknown) => {
    if (!isUnimplemented(error)) throw error;
  });
  if (!started) return yield* walkByPages(pager, target, depth, options);

  const { replies, first } = started;
  try {
    for (let reply = first; !reply.done; reply = await replies.next()) {
      const { nodes, rest } = decodeNodes(WalkResponse, reply.value, options.exact);
      fillInAbbreviated(nodes);
      for (const position of rest.lastChildren) Object.assign(nodes[position] ?? {}, { isLastChild: true });
      yield nodes;

      const { path = "", error } = rest.unreadable ?? {};
      if (error) onUnreadable?.(path, errorFromWire(error));
    }
  } finally {
    await replies.return();
  }
}

/** A node without a path is a sibling of the one before it. */
function fillInAbbreviated(nodes: readonly ReceivedNode[]): void {
  const upToName = (text: string): string => text.slice(0, text.lastIndexOf("/") + 1);
  let [pathStart, keyStart, parentKey] = ["", "", ""];

  for (const node of nodes) {
    if (node.path) {
      [pathStart, keyStart, parentKey] = [upToName(node.path), upToName(node.key), node.parentKey];
    } else {
      node.path = pathStart + node.name;
      node.key ||= keyStart + node.name;
      node.parentKey = parentKey;
    }
  }
}

/** A node that was read by another call, as a walk would have sent it. */
export function asWalked(node: Node, chosen: readonly string[] | undefined, isLastChild = false): WalkedNode {
  const isChosen = (name: string): boolean => chosen?.includes(name) ?? true;
  const unwanted = Object.keys(node.properties).filter((name) => !isChosen(name));
  return {
    ...node,
    etag: chosen?.length === 0 ? "" : node.etag,
    properties: patchProperties(node.properties, {}, unwanted),
    omittedProperties: node.omittedProperties.filter(isChosen),
    ...(isLastChild && { isLastChild }),
  };
}

/** For a gateway from before `Walk`. A child is held back until it is known whether another follows. */
async function* walkByPages(
  pager: Pager,
  parent: Target,
  depth: number,
  options: WalkOptions,
  path?: string,
): Batches {
  async function* visit(node: Node, isLast: boolean): Batches {
    yield [asWalked(node, options.properties, isLast)];
    if (!node.leaf) yield* walkByPages(pager, node.path, depth - 1, options, node.path);
  }

  const { maxAge = 0, batchSize: pageSize = PAGE_SIZE, onUnreadable } = options;
  let held: Node | undefined;
  let failure: GraftwayError | undefined;
  for (let pageToken: string | undefined = ""; depth > 0 && pageToken !== undefined;) {
    const page: Page | undefined = await pager
      .page(parent, { ...options, maxAge, pageSize, pageToken, whole: false })
      .catch((error: unknown) => void (failure = toError(error)));

    for (const node of page?.nodes ?? []) {
      if (held) yield* visit(held, false);
      held = node;
    }
    pageToken = page?.nextPageToken;
  }
  if (held) yield* visit(held, true);

  // Below the top, a node that vanished during the walk has no children, which is no fault.
  if (!failure || (path !== undefined && isAbsence(failure))) return;
  if (path === undefined || !onUnreadable || options.signal?.aborted) throw failure;
  onUnreadable(path, failure);
}

/** Callers in plain JavaScript can pass anything, and a string would be taken for its characters. */
function checkNames(names: readonly string[]): string[] {
  if (typeof names === "string") throw new GraftwayError("invalid", "properties must be a list of names.");
  return [...names];
}
