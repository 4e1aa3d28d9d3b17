import * as wire from "../../../proto/gen/graftway/v1/index_service.js";
import type { DeclaredIndexes, IndexStatus } from "../../features/query/declared-indexes.js";
import { type GrpcRoute, unary } from "./route.js";

const methods = wire.IndexServiceService;

export function indexService(indexes: DeclaredIndexes): GrpcRoute[] {
  return [
    unary(methods.createIndex, async ({ property }, call) => ({
      index: indexToWire(await indexes.create(call, property)),
    })),

    unary(methods.listIndexes, async (_request, call) => ({
      indexes: (await indexes.list(call)).map(indexToWire),
    })),

    unary(methods.deleteIndex, async ({ property }, call) => {
      await indexes.delete(call, property);
      return {};
    }),
  ];
}

function indexToWire({ property, isReady, nodesRead }: IndexStatus): wire.Index {
  return { property, state: isReady ? wire.IndexState.READY : wire.IndexState.BUILDING, nodesRead };
}
