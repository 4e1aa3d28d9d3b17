// Search requests on the wire of ConnectorService, in both directions.

import { GraftwayError, quote } from "../../../model/error.js";
import { valueFromWire, valueToWire } from "../../../proto/convert/value.js";
import type * as wire from "../../../proto/gen/graftway/v1/connector_service.js";
import type { Field, Filter, SearchRequest } from "../search.js";
import { scopeFromWire, scopeToWire } from "./documents.js";

const OPERATORS = ["=", "<>", "<", "<=", ">", ">="] as const;

export function searchToWire(request: SearchRequest, planOnly: boolean): wire.SearchRequest {
  const { scope, filter, columns, order = [], limit = Infinity } = request;
  return {
    scope: scopeToWire(scope),
    filter: filter && filterToWire(filter),
    columns: columns && { names: [...columns] },
    order: order.map((key) => ({ ...key, field: fieldToWire(key.field) })),
    limit: Number.isSafeInteger(limit) ? BigInt(limit) : undefined,
    planOnly,
  };
}

export function searchFromWire({ scope, filter, columns, order, limit }: wire.SearchRequest): SearchRequest {
  return {
    scope: scopeFromWire(scope),
    filter: filter && filterFromWire(filter),
    columns: columns?.names,
    order: order.length > 0 ? order.map((key) => ({ ...key, field: fieldFromWire(key.field) })) : undefined,
    limit: limit === undefined ? undefined : Number(limit),
  };
}

function fieldToWire(field: Field): wire.Field {
  return { names: field.kind === "name" ? [] : [...field.names] };
}

function fieldFromWire(field: wire.Field | undefined): Field {
  if (!field) throw new GraftwayError("invalid", "A filter or an order lacks its field.");
  return field.names.length === 0 ? { kind: "name" } : { kind: "property", names: field.names };
}

function filterToWire(filter: Filter): wire.Filter {
  const field = "field" in filter ? filter.field : undefined;
  return { field: field && fieldToWire(field), kind: testToWire(filter) };
}

function testToWire(filter: Filter): wire.Filter["kind"] {
  switch (filter.kind) {
    case "and":
      return { $case: "allOf", value: { filters: filter.filters.map(filterToWire) } };
    case "or":
      return { $case: "anyOf", value: { filters: filter.filters.map(filterToWire) } };
    case "not":
      return { $case: "negated", value: filterToWire(filter.filter) };
    case "compare":
      return { $case: "compare", value: { operator: filter.operator, value: valueToWire(filter.value) } };
    case "in":
      return { $case: "among", value: { values: filter.values.map(valueToWire) } };
    case "like":
      return { $case: "like", value: filter.pattern };
    case "exists":
      return { $case: "exists", value: {} };
    case "type":
      return { $case: "types", value: { names: [...filter.types] } };
    case "text":
      return { $case: "text", value: filter.expression };
  }
}

function filterFromWire({ field, kind }: wire.Filter): Filter {
  switch (kind?.$case) {
    case "allOf":
      return { kind: "and", filters: kind.value.filters.map(filterFromWire) };
    case "anyOf":
      return { kind: "or", filters: kind.value.filters.map(filterFromWire) };
    case "negated":
      return { kind: "not", filter: filterFromWire(kind.value) };
    case "compare":
      return comparisonFromWire(fieldFromWire(field), kind.value);
    case "among":
      return { kind: "in", field: fieldFromWire(field), values: kind.value.values.map(valueFromWire) };
    case "like":
      return { kind: "like", field: fieldFromWire(field), pattern: kind.value };
    case "exists":
      return { kind: "exists", field: fieldFromWire(field) };
    case "types":
      return { kind: "type", types: kind.value.names };
    case "text":
      return { kind: "text", field: field && fieldFromWire(field), expression: kind.value };
    case undefined:
      throw new GraftwayError("invalid", "A filter is of no known kind.");
  }
}

function comparisonFromWire(field: Field, comparison: wire.Comparison): Filter {
  const operator = OPERATORS.find((known) => known === comparison.operator);
  if (!operator) throw new GraftwayError("invalid", `${quote(comparison.operator)} is not a comparison.`);
  return { kind: "compare", field, operator, value: valueFromWire(comparison.value ?? {}) };
}
