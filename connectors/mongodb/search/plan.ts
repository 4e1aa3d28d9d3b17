import { BSON, type Document as BsonDocument } from "mongodb";
import type { Field, Filter, SearchRequest } from "../../sdk/search.js";
import { findFolder } from "../catalog.js";
import type { Namespace, Server } from "../server.js";
import { orderedScans, type Scan } from "./order.js";
import { NO_SURVEY, survey } from "./survey.js";
import { keyOf, translate } from "./translate.js";

const MAX_FILTER_BYTES = 12 * 1024 * 1024;
const MAX_DESCRIPTION_LENGTH = 4000;

/** What to ask one collection. */
export interface Plan {
  readonly scans: readonly Scan[];
  readonly projection?: BsonDocument;
  readonly exact: boolean;
  readonly ordered: boolean;
  /** Only where it is sure to cut off nothing that is needed. */
  readonly limit?: number;
}

/** Undefined unless there is a collection or a view of this name. */
export async function planSearch(
  server: Server,
  namespace: Namespace,
  request: Omit<SearchRequest, "scope">,
  signal: AbortSignal,
): Promise<Plan | undefined> {
  const { filter, order = [] } = request;
  const collection = server.collection(namespace);
  const fields = [...(filter ? fieldsIn(filter) : []), ...order.map(({ field }) => field)];
  const keys = [...new Set(fields.flatMap((field) => (field && keyOf(field)) ?? []))];

  // Both are asked at once. Only a plain collection has indexes to ask, so for the rest the survey may fail.
  const surveyed = survey(collection, keys, signal);
  surveyed.catch(() => undefined);
  const folder = await findFolder(server, namespace, signal);
  if (!folder || folder.kind === "bucket") return undefined;
  const { lists, indexes } = folder.kind === "collection" ? await surveyed : NO_SURVEY;

  const facts = { isCollated: folder.isCollated, lists, indexes };
  const translated = filter ? translate(filter, facts) : true;
  const condition =
    typeof translated === "object" && BSON.calculateObjectSize(translated) > MAX_FILTER_BYTES
      ? true
      : translated;
  const inOrder = await orderedScans(collection, condition, order, facts, signal);

  const exact = filter === undefined || filter.kind === "type";
  return {
    scans: inOrder ?? [{ filter: condition }],
    projection: projectionOf(request.columns, fields),
    exact,
    ordered: inOrder !== undefined,
    limit: exact && (inOrder || order.length === 0) ? request.limit : undefined,
  };
}

export function describePlan(
  { database, collection }: Namespace,
  { scans, projection, limit }: Plan,
): string {
  const calls = scans.map(({ filter, sort }) => {
    if (filter === false) return "nothing: no document can match";

    const parameters = [filter === true ? {} : filter, ...(projection ? [projection] : [])];
    const find = `${database}.${collection}.find(${parameters.map(print).join(", ")})`;
    return find + (sort ? `.sort(${print(sort)})` : "") + (limit === undefined ? "" : `.limit(${limit})`);
  });
  return calls.join(", then ");
}

function print(document: BsonDocument): string {
  const text = BSON.EJSON.stringify(document);
  return text.length > MAX_DESCRIPTION_LENGTH ? `${text.slice(0, MAX_DESCRIPTION_LENGTH)}…` : text;
}

/** Undefined stands for every field. */
function fieldsIn(filter: Filter): (Field | undefined)[] {
  switch (filter.kind) {
    case "and":
    case "or":
      return filter.filters.flatMap(fieldsIn);
    case "not":
      return fieldsIn(filter.filter);
    case "type":
      return [];
    default:
      return [filter.field];
  }
}

/** The columns, and what is needed to filter and sort again. Undefined if that is all, or cannot be said. */
function projectionOf(
  columns: readonly string[] | undefined,
  fields: readonly (Field | undefined)[],
): BsonDocument | undefined {
  if (!columns || fields.includes(undefined)) return undefined;

  const tested = fields.flatMap((field) => (field?.kind === "property" ? field.names.slice(0, 1) : []));
  const names = ["_id", ...columns, ...tested];
  const arePlain = names.every((name) => keyOf({ kind: "property", names: [name] }) !== undefined);
  return arePlain ? Object.fromEntries(names.map((name) => [name, 1])) : undefined;
}
