// `graftway/client`. Every name here is a promise, so add with care.

export type { BackupSummary } from "./backup-folder.js";
export type { BackupOptions, RestoreBackupOptions, Restored } from "./backups.js";
export { connect, type GraftwayClient } from "./client.js";
export type { Download, DownloadOptions } from "./download.js";
export type { MountOptions, Projection, Source, Sources } from "./federation.js";
export type { CreateIndexOptions, Index } from "./indexes.js";
export type { AcquiredLock, HeldLock, HoldOptions, LeaseOptions, Lock } from "./locks.js";
export type { Operation, Patch, Written } from "./operations.js";
export type { CallOptions, ConnectOptions, TlsOptions } from "./options.js";
export { parseQuery, type QueryOptions, type QueryResult, type Statement } from "./query.js";
export type { GetOptions, ListOptions, Page } from "./read-options.js";
export type { Referrer, ReferrersOptions } from "./references.js";
export type { BindOptions, SchemaBinding, SchemaInput } from "./schemas.js";
export type { SequencedFile, SequencerRule, SequencingOptions } from "./sequencers.js";
export type { Namespace, NodeType, Registered } from "./types.js";
export type { ExportOptions, Imported, ImportOptions } from "./transfer.js";
export type { Content } from "./upload.js";
export type { Node, Target } from "./values.js";
export type { CheckInOptions, RestoreVersionOptions, Version, VersionReadOptions } from "./versions.js";
export type { WalkedNode, WalkOptions } from "./walk.js";
export type { WatchEvent, WatchOptions } from "./watch.js";
export type {
  ChangeCounts,
  Cloned,
  CopyOptions,
  MergeConflict,
  MergeOptions,
  MergeResult,
  ReplaceOptions,
  Workspace,
} from "./workspaces.js";
export type { CommitOptions, UploadOptions, WriteOptions } from "./writer.js";

export { Binary } from "../../model/binary.js";
export { type ErrorKind, GraftwayError, hasKind } from "../../model/error.js";
export { Path } from "../../model/path.js";
export {
  nameFromJsr283,
  nameFromUrl,
  nameToJsr283,
  nameToUrl,
  pathFromJsr283,
  pathFromUrl,
  pathToJsr283,
  pathToUrl,
} from "../../model/path-encoding.js";
export { type QueryBuilder, resultColumn, select, type SelectBuilder } from "../../model/query/builder.js";
export * as queryModel from "../../model/query/factory.js";
export { and, not, or } from "../../model/query/factory.js";
export type { Condition, Expression, Query } from "../../model/query/model.js";
export { nodes, type NodeSet } from "../../model/query/node-set.js";
export { bound, countRows, firstValue, type Operand } from "../../model/query/operand.js";
export { printQuery } from "../../model/query/print.js";
export {
  decimal,
  double,
  nameValue,
  pathValue,
  reference,
  Scalar,
  tagged,
  uri,
  weakReference,
} from "../../model/scalar.js";
export { type Properties, typed, type Value } from "../../model/value.js";
export type { PropertiesInput, ValueInput } from "../../model/value-input.js";
