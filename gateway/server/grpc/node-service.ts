import { GraftwayError } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { eventToWire, kindsFromWire } from "../../../proto/convert/event.js";
import { operationFromWire, outcomeToWire, writtenToWire } from "../../../proto/convert/operation.js";
import { type Target, targetFromWire } from "../../../proto/convert/target.js";
import { durationFromWire } from "../../../proto/convert/time.js";
import type { Duration } from "../../../proto/gen/google/protobuf/duration.js";
import { NodeServiceService as methods } from "../../../proto/gen/graftway/v1/node_service.js";
import { checkBatchSize, checkPathDepth } from "../access/shape-limits.js";
import type { Freshness } from "../../sources/cache/entry.js";
import type { PropertyContent } from "../../tree/federation/content.js";
import type { Parts } from "../../app/gateway.js";
import { andThen, settleAll } from "../../base/waiting.js";
import { piecesOf, rangeFromWire } from "./bytes.js";
import { batchReply, bytesReply, getNodeReply, listReply } from "./node-replies.js";
import { clientStream, type Route, serverStream, unary } from "./route.js";

interface UploadMessage {
  readonly part?: { $case: "data"; value: Uint8Array } | { $case: "header" | "finish" };
}

export function nodeService({ access, federation, commits, uploads, watches, namespaces }: Parts): Route[] {
  const pathOf = (target: Target): Path =>
    checkPathDepth(targetFromWire(target, namespaces()), access.limits);

  return [
    unary(methods.getNode, ({ target, maxAge, whole }, call) => {
      const found = federation.tree(call).getAtOnce(pathOf(target), freshnessOf(maxAge));
      return andThen(found, (it) => getNodeReply(it, whole));
    }),

    unary(methods.batchGetNodes, async ({ nodes, maxAge }, call) => {
      checkBatchSize(nodes.length, access.limits);
      const [tree, freshness] = [federation.tree(call), freshnessOf(maxAge)];
      return batchReply(await settleAll(nodes, ({ target }) => tree.getAtOnce(pathOf(target), freshness)));
    }),

    unary(methods.listChildren, async ({ target, pageSize, pageToken, maxAge }, call) =>
      listReply(
        await federation.tree(call).list(pathOf(target), { pageSize, pageToken, ...freshnessOf(maxAge) }),
      ),
    ),

    serverStream(methods.readBinary, async function* ({ target, property, offset, length }, call) {
      const range = rangeFromWire({ offset, length });
      yield* chunksOf(await federation.tree(call).read(pathOf(target), property || undefined, range));
    }),

    clientStream(methods.writeBinary, async (requests, call) => {
      const first = await requests.next();
      const part = first.done ? undefined : first.value.part;
      if (part?.$case !== "header") throw new GraftwayError("invalid", "An upload must begin with a header.");

      const { target, workspace, property, etag, mimeType, ...flags } = part.value;
      call.useWorkspace(workspace);
      const texts = {
        property: property || undefined,
        etag: etag || undefined,
        mimeType: mimeType || undefined,
      };
      const { written, size } = await uploads.write(call, {
        ...flags,
        ...texts,
        path: pathOf(target),
        bytes: bytesOf(requests),
      });
      return { written: writtenToWire(written), size: BigInt(size) };
    }),

    unary(methods.commit, async ({ operations, allowPartial, lockTokens, requestId }, call) => {
      const decoded = operations.map((operation) => operationFromWire(operation, namespaces()));
      const outcomes = await commits.commit(call, decoded, { allowPartial, lockTokens, requestId });
      return { results: outcomes.map(outcomeToWire) };
    }),

    serverStream(
      methods.watch,
      async function* ({ target, depth, kinds, resumeToken }, call) {
        const options = { depth, kinds: kindsFromWire(kinds), resumeToken };
        for await (const event of watches.watch(call, pathOf(target), options)) yield eventToWire(event);
      },
      { isEndless: true },
    ),
  ];
}

function freshnessOf(maxAge: Duration | undefined): Freshness {
  return { maxAge: maxAge && durationFromWire(maxAge) };
}

/** There is always a first message, which describes the whole. */
async function* chunksOf(content: PropertyContent): AsyncIterable<Buffer> {
  let undescribed: PropertyContent | undefined = content;
  for await (const data of piecesOf(content.bytes)) {
    yield bytesReply(data, undescribed);
    undescribed = undefined;
  }
  if (undescribed) yield bytesReply(Buffer.alloc(0), undescribed);
}

/** The bytes of an upload, from the messages after its header. */
export async function* bytesOf(requests: AsyncIterable<UploadMessage>): AsyncIterable<Uint8Array> {
  for await (const { part } of requests) {
    if (part?.$case === "finish") return;
    if (part?.$case !== "data")
      throw new GraftwayError("invalid", "After its header an upload takes only data, and then finish.");
    yield part.value;
  }
  throw new GraftwayError("invalid", "The upload ended without its finish message, so nothing was stored.");
}
