import type { Parts } from "../gateway.js";
import { federationService } from "./federation-service.js";
import { lockService } from "./lock-service.js";
import { nodeService } from "./node-service.js";
import { queryService } from "./query-service.js";
import type { Route } from "./route.js";
import { sequencerService } from "./sequencer-service.js";

/** Every service, by the name of its file in proto/graftway/v1. */
export const SERVICES: Readonly<Record<string, (parts: Parts) => Route[]>> = {
  node_service: nodeService,
  federation_service: federationService,
  lock_service: lockService,
  sequencer_service: sequencerService,
  query_service: queryService,
};
