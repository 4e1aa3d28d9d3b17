import { paced } from "../../../model/async/steps.js";
import { encodeCommitResponse } from "../../../proto/convert/direct/commit-writer.js";
import { eventToWire, kindsFromWire } from "../../../proto/convert/event.js";
import { durationFromWire } from "../../../proto/convert/time.js";
import type { Duration } from "../../../proto/gen/google/protobuf/duration.js";
import {
  NodeServiceService as methods,
  type WriteBinaryHeader,
} from "../../../proto/gen/graftway/v1/node_service.js";
import { andThen, settleAll } from "../../base/waiting.js";
import type { Freshness } from "../../sources/cache/entry.js";
import type { Commits } from "../../tree/commit/commits.js";
import type { Uploads } from "../../tree/commit/uploads.js";
import type { Federation } from "../../tree/federation/federation.js";
import { pageSizeOf } from "../../tree/federation/page-token.js";
import type { Watches } from "../../tree/watch/watches.js";
import { bytesOf, headerOf, rangeFromWire } from "./bytes.js";
import { decodedBy } from "./messages.js";
import { batchReply, contentReplies, getNodeReply, listReply, MAX_REPLY, walkReply } from "./node-replies.js";
import type { RequestDecoder } from "./request-decoder.js";
import { clientStream, type GrpcRoute, serverStream, unary } from "./route.js";

interface NodeServiceParts {
  readonly federation: Federation;
  readonly commits: Commits;
  readonly uploads: Uploads;
  readonly watches: Watches;
}

export function nodeService(parts: NodeServiceParts, decode: RequestDecoder): GrpcRoute[] {
  const { federation, commits, uploads, watches } = parts;
  return [
    unary(methods.getNode, ({ target, maxAge, whole }, call) => {
      const found = federation.tree(call).getAtOnce(decode.target(target), freshnessOf(maxAge));
      return andThen(found, (it) => getNodeReply(it, whole, call));
    }),

    unary(methods.batchGetNodes, async ({ nodes, maxAge }, call) => {
      const [tree, freshness] = [federation.tree(call), freshnessOf(maxAge)];
      const results = await settleAll(decode.batch(nodes), ({ target }) =>
        tree.getAtOnce(decode.target(target), freshness),
      );
      return paced(batchReply(results), call);
    }),

    unary(methods.listChildren, async ({ target, pageSize, pageToken, maxAge }, call) => {
      const options = { pageSize, pageToken, maxPropertySize: MAX_REPLY, ...freshnessOf(maxAge) };
      return paced(listReply(await federation.tree(call).list(decode.target(target), options)), call);
    }),

    serverStream(methods.walk, async function* (request, call) {
      const { target, depth, properties, batchSize, maxAge, allowPartial } = request;
      const batches = federation.tree(call).walk(decode.target(target), {
        depth,
        properties: properties?.names,
        batchSize: batchSize === 0 ? undefined : pageSizeOf(batchSize),
        freshness: maxAge && freshnessOf(maxAge),
        maxPropertySize: MAX_REPLY,
        allowPlaceholders: true,
        allowPartial,
      });
      for await (const batch of batches) yield await paced(walkReply(batch, request.abbreviate), call);
    }),

    serverStream(methods.readBinary, ({ target, property, offset, length, maxAge }, call) => {
      const [path, range] = [decode.target(target), rangeFromWire({ offset, length })];
      return federation
        .tree(call)
        .read(path, property || undefined, range, freshnessOf(maxAge))
        .then(contentReplies);
    }),

    clientStream(methods.writeBinary, async (requests, call) => {
      const header = await headerOf<WriteBinaryHeader>(requests, call, "An upload");
      const { target, property, etag, mimeType, ...flags } = header;
      const { written, size } = await uploads.write(call, {
        ...flags,
        property: property || undefined,
        etag: etag || undefined,
        mimeType: mimeType || undefined,
        path: decode.target(target),
        bytes: bytesOf(requests),
      });
      return {
        written: { path: written.path.toString(), key: written.key, etag: written.etag },
        size: BigInt(size),
      };
    }),

    unary(
      decodedBy((bytes) => decode.commit(bytes), methods.commit),
      async ({ operations, allowPartial, lockTokens, requestId }, call) => {
        const outcomes = await commits.commit(call, operations, { allowPartial, lockTokens, requestId });
        // The commit is durable by now, so a cancellation must not turn it into a failure in the log.
        return paced(encodeCommitResponse(outcomes));
      },
    ),

    serverStream(
      methods.watch,
      async function* ({ target, depth, kinds, resumeToken }, call) {
        const options = { depth, kinds: kindsFromWire(kinds), resumeToken };
        for await (const event of watches.watch(call, decode.target(target), options))
          yield eventToWire(event);
      },
      { isEndless: true },
    ),
  ];
}

function freshnessOf(maxAge: Duration | undefined): Freshness {
  return { maxAge: maxAge && durationFromWire(maxAge) };
}
