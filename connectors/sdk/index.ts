// `graftway/connector`: all that a plugin needs. Every name here is a promise, so add with care.

export { z } from "zod";

export { defineConnector } from "./define.js";
export type { ConnectorDefinition, ConnectorLog, OpenContext } from "./define.js";
export type { Bytes, Child, Connector, Document, Page, PageRequest, WatchListener } from "./connector.js";
export { defineSequencer } from "./sequencer.js";
export type { InputFile, Output, OutputChild, SequencerDefinition } from "./sequencer.js";
export type { Field, Filter, Match, SearchOrder, SearchRequest, SearchResult } from "./search.js";
export { type ConnectorServer, serveConnector, type ServeOptions } from "./serve/index.js";
export { touches } from "./touches.js";
export { duration, size } from "./units.js";
export type {
  CreateWrite,
  MoveWrite,
  PatchWrite,
  RemoveWrite,
  ReorderWrite,
  WriteOperation,
  WriteResult,
} from "./write.js";

export { Binary, type ByteRange, sliceBytes } from "../../model/binary.js";
export type { Change } from "../../model/change.js";
export { type ErrorKind, GraftwayError, hasKind } from "../../model/error.js";
export { isName } from "../../model/name.js";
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
export { inScope, type Scope } from "../../model/scope.js";
export type { Segment } from "../../model/segment.js";
export { isList, isObject, patchProperties, type Properties, typed, type Value } from "../../model/value.js";
export type { PropertiesInput, ValueInput } from "../../model/value-input.js";
