import { backupService } from "../server/grpc/backup-service.js";
import { federationService } from "../server/grpc/federation-service.js";
import { indexService } from "../server/grpc/index-service.js";
import { lockService } from "../server/grpc/lock-service.js";
import { nodeService } from "../server/grpc/node-service.js";
import { queryService } from "../server/grpc/query-service.js";
import { referenceService } from "../server/grpc/reference-service.js";
import { schemaService } from "../server/grpc/schema-service.js";
import { sequencerService } from "../server/grpc/sequencer-service.js";
import type { GrpcServices } from "../server/grpc/server.js";
import { transferService } from "../server/grpc/transfer-service.js";
import { typeService } from "../server/grpc/type-service.js";
import { versionService } from "../server/grpc/version-service.js";
import { workspaceService } from "../server/grpc/workspace-service.js";
import type { Features } from "./features.js";

/** Every gRPC service. A new RPC goes into its service's file in server/grpc, and a new service also goes here. */
export function grpcServices(features: Features): GrpcServices {
  const { decode, federation, commits, uploads, watches, locks, feed, clock } = features;
  return {
    node_service: nodeService({ federation, commits, uploads, watches }, decode),
    federation_service: federationService(features.projections, features.sourceControl, decode),
    type_service: typeService(features.types),
    reference_service: referenceService(features.referrers, decode),
    schema_service: schemaService(features.schemas, decode),
    lock_service: lockService({ locks, feed, clock }, decode),
    workspace_service: workspaceService(features.workspaces, features.clones, features.merges, decode),
    version_service: versionService(features.versions, decode),
    sequencer_service: sequencerService(features.sequencers, decode),
    query_service: queryService(features.queries),
    index_service: indexService(features.indexes),
    transfer_service: transferService(features.transfer, decode),
    backup_service: backupService(features.backups),
  };
}
