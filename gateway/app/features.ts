import type { Clock } from "../base/clock.js";
import type { Backups } from "../features/backup/backups.js";
import type { Locks } from "../features/locks/locks.js";
import type { DeclaredIndexes } from "../features/query/declared-indexes.js";
import type { Queries } from "../features/query/queries.js";
import type { Referrers } from "../features/references/referrers.js";
import type { Sequencers } from "../features/sequencers/sequencers.js";
import type { ExportParts } from "../features/transfer/export.js";
import type { ImportParts } from "../features/transfer/import/running-import.js";
import type { Types } from "../features/types/types.js";
import type { Schemas } from "../features/validation/schemas.js";
import type { Versions } from "../features/versions/versions.js";
import type { Clones } from "../features/workspaces/clones.js";
import type { Merges } from "../features/workspaces/merges.js";
import type { Workspaces } from "../features/workspaces/workspaces.js";
import type { AccessControl } from "../server/access/access-control.js";
import type { RequestDecoder } from "../server/grpc/request-decoder.js";
import type { Metrics } from "../server/metrics/metrics.js";
import type { ChangeFeed } from "../sources/changes/feed.js";
import type { Commits } from "../tree/commit/commits.js";
import type { Uploads } from "../tree/commit/uploads.js";
import type { Federation } from "../tree/federation/federation.js";
import type { SourceControl } from "../tree/federation/source-control.js";
import type { Projections } from "../tree/projections/projections.js";
import type { Watches } from "../tree/watch/watches.js";

/** What gateway.ts builds for clients to call. grpc-services.ts and http-routes.ts hand each handler its share. */
export interface Features {
  readonly clock: Clock;
  readonly feed: ChangeFeed;

  readonly federation: Federation;
  readonly projections: Projections;
  readonly sourceControl: SourceControl;
  readonly watches: Watches;
  readonly commits: Commits;
  readonly uploads: Uploads;

  readonly locks: Locks;
  readonly types: Types;
  readonly referrers: Referrers;
  readonly schemas: Schemas;
  readonly workspaces: Workspaces;
  readonly clones: Clones;
  readonly merges: Merges;
  readonly versions: Versions;
  readonly transfer: ImportParts & ExportParts;
  readonly queries: Queries;
  readonly indexes: DeclaredIndexes;
  readonly sequencers: Sequencers;
  readonly backups: Backups;

  readonly access: AccessControl;
  readonly decode: RequestDecoder;
  readonly metrics: Metrics;
  readonly isReady: () => boolean;
}
