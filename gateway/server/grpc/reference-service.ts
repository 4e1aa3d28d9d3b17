import { GraftwayError } from "../../../model/error.js";
import type { Namespaces } from "../../../model/name.js";
import { targetFromWire } from "../../../proto/convert/target.js";
import * as wire from "../../../proto/gen/graftway/v1/reference_service.js";
import type { Referrers, ReferrersRequest } from "../../features/references/referrers.js";
import { type Route, unary } from "./route.js";

const STRENGTHS = new Map<wire.ReferenceStrength, ReferrersRequest["strength"]>([
  [wire.ReferenceStrength.STRONG, "strong"],
  [wire.ReferenceStrength.WEAK, "weak"],
]);

interface ServiceParts {
  readonly referrers: Referrers;
  readonly namespaces: () => Namespaces;
}

export function referenceService({ referrers, namespaces }: ServiceParts): Route[] {
  return [
    unary(wire.ReferenceServiceService.listReferrers, async (request, call) => {
      if (request.pageSize < 0) throw new GraftwayError("invalid", "The page size cannot be negative.");

      const target = targetFromWire(request.target, namespaces());
      const page = await referrers.list(call, {
        ...request,
        target,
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
