import { UNSTRUCTURED } from "../../model/node.js";
import { directedOrder } from "../../model/query/compare.js";
import { fieldValue } from "../../model/query/field.js";
import { parseTextSearch, scoreTexts } from "../../model/query/full-text.js";
import { comparesTo, isAmong, isLike, type Predicate } from "../../model/query/predicates.js";
import { allTrue, anyTrue, negate, type Truth } from "../../model/query/truth.js";
import { textsOf } from "../../model/query/words.js";
import type { Properties, Value } from "../../model/value.js";
import type { Field, Filter, SearchOrder } from "./search.js";

/** What a filter looks at. A checked document is one. */
export interface FilteredDocument {
  readonly type?: string;
  readonly mixins?: readonly string[];
  readonly properties?: Properties;
}

export interface NamedDocument {
  readonly name: string;
  readonly document: FilteredDocument;
}

export type FilterTest = (name: string, document: FilteredDocument) => Truth;

/** What a filter means: true, false, or null for unknown. Only true is a match. */
export function matchesFilter(filter: Filter, name: string, document: FilteredDocument): Truth {
  return compileFilter(filter)(name, document);
}

/** `matchesFilter`, prepared once for many documents. */
export function compileFilter(filter: Filter): FilterTest {
  switch (filter.kind) {
    case "and":
    case "or": {
      const tests = filter.filters.map(compileFilter);
      const combine = filter.kind === "and" ? allTrue : anyTrue;
      return (name, document) => combine(tests, (test) => test(name, document));
    }
    case "not": {
      const test = compileFilter(filter.filter);
      return (name, document) => negate(test(name, document));
    }
    case "compare":
      return testField(filter.field, comparesTo(filter.operator, filter.value));
    case "in":
      return testField(filter.field, isAmong(filter.values));
    case "like":
      return testField(filter.field, isLike(filter.pattern));
    case "exists":
      return testField(filter.field, (value) => value !== null);
    case "type": {
      const types = new Set(filter.types);
      return (_name, { type = UNSTRUCTURED, mixins = [] }) =>
        types.has(type) || mixins.some((mixin) => types.has(mixin));
    }
    case "text": {
      const search = parseTextSearch(filter.expression);
      const contains: Predicate = (value) =>
        value === null ? null : scoreTexts(search, textsOf(value)) !== undefined;
      if (filter.field) return testField(filter.field, contains);
      return (name, { properties = {} }) => contains([name, properties]);
    }
  }
}

/** What an order means: negative if `a` comes first. */
export function compareInOrder(order: readonly SearchOrder[], a: NamedDocument, b: NamedDocument): number {
  for (const key of order) {
    const first = valueOfField(key.field, a.name, a.document);
    const result = directedOrder(first, valueOfField(key.field, b.name, b.document), key);
    if (result !== 0) return result;
  }
  return 0;
}

/** Null if the document has no such field. */
export function valueOfField(field: Field, name: string, { properties = {} }: FilteredDocument): Value {
  return field.kind === "name" ? name : fieldValue(properties, field.names);
}

function testField(field: Field, predicate: Predicate): FilterTest {
  return (name, document) => predicate(valueOfField(field, name, document));
}
