import type { Parts } from "../../app/gateway.js";
import { backupService } from "./backup-service.js";
import { federationService } from "./federation-service.js";
import { indexService } from "./index-service.js";
import { lockService } from "./lock-service.js";
import { nodeService } from "./node-service.js";
import { queryService } from "./query-service.js";
import { referenceService } from "./reference-service.js";
import type { Route } from "./route.js";
import { schemaService } from "./schema-service.js";
import { sequencerService } from "./sequencer-service.js";
import { transferService } from "./transfer-service.js";
import { typeService } from "./type-service.js";
import { versionService } from "./version-service.js";
import { workspaceService } from "./workspace-service.js";

/** Every service, by the name of its file in proto/graftway/v1. */
export const SERVICES: Readonly<Record<string, (parts: Parts) => Route[]>> = {
  node_service: nodeService,
  federation_service: federationService,
  type_service: typeService,
  reference_service: referenceService,
  schema_service: schemaService,
  lock_service: lockService,
  workspace_service: workspaceService,
  version_service: versionService,
  sequencer_service: sequencerService,
  query_service: queryService,
  index_service: indexService,
  transfer_service: transferService,
  backup_service: backupService,
};
