import * as wire from "../../proto/gen/graftway/v1/reference_service.js";
import type { Connection } from "./connection.js";
import type { CallOptions } from "./options.js";
import { type Target, targetOf } from "./values.js";

export interface Referrer {
  readonly key: string;
  readonly path: string;
  /** Those that hold the references. */
  readonly properties: readonly string[];
  readonly weak: boolean;
}

export interface ReferrersOptions extends CallOptions {
  /** Default: both, the strong ones first. */
  readonly strength?: "strong" | "weak";
  readonly pageSize?: number;
}

const STRENGTHS = {
  both: wire.ReferenceStrength.UNSPECIFIED,
  strong: wire.ReferenceStrength.STRONG,
  weak: wire.ReferenceStrength.WEAK,
};

export async function* listReferrers(
  connection: Connection,
  target: Target,
  options: ReferrersOptions,
): AsyncGenerator<Referrer, void, undefined> {
  const { strength = "both", pageSize = 0 } = options;
  const request = {
    target: targetOf(target),
    strength: STRENGTHS[strength],
    pageSize,
    workspace: connection.workspace,
  };

  let pageToken = "";
  do {
    const method = wire.ReferenceServiceService.listReferrers;
    const page = await connection.callWithRetry(method, { ...request, pageToken }, options);
    yield* page.referrers;
    pageToken = page.nextPageToken;
  } while (pageToken !== "");
}
