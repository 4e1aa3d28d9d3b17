import * as wire from "../../../proto/gen/graftway/v1/reference_service.js";
import type { Referrers, ReferrersRequest } from "../../features/references/referrers.js";
import type { RequestDecoder } from "./request-decoder.js";
import { type GrpcRoute, unary } from "./route.js";

const STRENGTHS = new Map<wire.ReferenceStrength, ReferrersRequest["strength"]>([
  [wire.ReferenceStrength.STRONG, "strong"],
  [wire.ReferenceStrength.WEAK, "weak"],
]);

export function referenceService(referrers: Referrers, decode: RequestDecoder): GrpcRoute[] {
  return [
    unary(wire.ReferenceServiceService.listReferrers, async (request, call) => {
      const page = await referrers.list(call, {
        ...request,
        target: decode.target(request.target),
        strength: STRENGTHS.get(request.strength),
      });
      return {
        referrers: page.referrers.map(({ key, path, properties, isWeak }) => ({
          key,
          path: path.toString(),
          properties: [...properties],
          weak: isWeak,
        })),
        nextPageToken: page.nextPageToken ?? "",
      };
    }),
  ];
}
