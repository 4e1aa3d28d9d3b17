import { paced } from "../../../model/async/steps.js";
import { encodeNodeReply } from "../../../proto/convert/direct/node-writer.js";
import { dateToWire } from "../../../proto/convert/time.js";
import * as wire from "../../../proto/gen/graftway/v1/version_service.js";
import { keyOfId } from "../../base/references.js";
import { versionName } from "../../features/versions/history.js";
import type { Version } from "../../features/versions/versioned-node.js";
import type { Versions } from "../../features/versions/versions.js";
import { piecesOf, rangeFromWire } from "./bytes.js";
import type { RequestDecoder } from "./request-decoder.js";
import { type GrpcRoute, serverStream, unary } from "./route.js";

const methods = wire.VersionServiceService;

export function versionService(versions: Versions, decode: RequestDecoder): GrpcRoute[] {
  return [
    unary(methods.checkIn, async ({ target, ...request }, call) => ({
      version: versionToWire(await versions.checkIn(call, decode.target(target), request)),
    })),

    serverStream(methods.listVersions, async function* ({ target }, call) {
      for await (const version of versions.list(call, decode.target(target)))
        yield { version: versionToWire(version) };
    }),

    unary(methods.getVersionNode, async ({ target, version, relativePath }, call) => {
      const tree = await versions.open(call, decode.target(target), version);
      return paced(encodeNodeReply(await tree.get(decode.relativePath(relativePath))), call);
    }),

    serverStream(methods.listVersionChildren, async function* ({ target, version, relativePath }, call) {
      const tree = await versions.open(call, decode.target(target), version);
      for await (const node of tree.children(decode.relativePath(relativePath)))
        yield await paced(encodeNodeReply(node), call);
    }),

    serverStream(methods.readVersionBinary, async function* (request, call) {
      const { target, version, relativePath, property } = request;
      const tree = await versions.open(call, decode.target(target), version);
      const bytes = await tree.read(
        decode.relativePath(relativePath),
        property || undefined,
        rangeFromWire(request),
      );
      for await (const chunk of bytes) yield* piecesOf(chunk).map((data) => ({ data }));
    }),

    unary(methods.addVersionLabel, async ({ target, version, label, move }, call) => ({
      version: versionToWire(await versions.label(call, decode.target(target), version, label, move)),
    })),

    unary(methods.removeVersionLabel, async ({ target, label }, call) => {
      await versions.unlabel(call, decode.target(target), label);
      return {};
    }),

    unary(methods.restoreVersion, async ({ target, version, to, removeExisting, lockTokens }, call) => {
      const request = { to: decode.optionalPath(to), removeExisting, lockTokens };
      const { path, counts } = await versions.restore(call, decode.target(target), version, request);
      return { path: path.toString(), changes: counts };
    }),

    unary(methods.deleteVersion, async ({ target, version }, call) => {
      await versions.delete(call, decode.target(target), version);
      return {};
    }),
  ];
}

function versionToWire({ row, place }: Version): wire.Version {
  return {
    name: versionName(row),
    key: keyOfId(row.nodeId),
    path: place.path.toString(),
    labels: [...row.labels],
    comment: row.comment,
    creator: row.creator,
    createTime: dateToWire(new Date(row.created)),
    nodeCount: row.nodes,
  };
}
