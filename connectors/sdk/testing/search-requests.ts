import { textOf } from "../../../model/convert.js";
import { familyOf, OPERATORS, valueKey } from "../../../model/query/compare.js";
import { elementsOf } from "../../../model/query/field.js";
import { escapeLike } from "../../../model/query/like.js";
import { wordsOf } from "../../../model/query/words.js";
import { isObject, type Properties, type Value } from "../../../model/value.js";
import { type NamedDocument, valueOfField } from "../filter.js";
import type { Field, Filter, SearchRequest } from "../search.js";

const MAX_FIELDS = 6;
const MAX_LITERALS = 5;
const PREFIX_LENGTH = 3;

export type Question = Omit<SearchRequest, "scope">;

/** Requests that fit what these documents hold, so that each matches some of them and misses others. */
export function questionsAbout(documents: readonly NamedDocument[]): Question[] {
  const fields = fieldsIn(documents);
  const simple = [...typeFilters(documents), ...fields.flatMap((field) => filtersOn(field, documents))];
  const paired = simple.flatMap((filter, i): Filter[] => {
    const partner = simple[(i * 7 + 3) % simple.length];
    return partner && i % 5 === 0 ? [{ kind: i % 2 === 0 ? "and" : "or", filters: [filter, partner] }] : [];
  });
  const filters = [...simple, ...paired].flatMap((filter, i): Filter[] =>
    i % 3 === 0 ? [filter, { kind: "not", filter }] : [filter],
  );

  return [
    {},
    { limit: 2 },
    ...filters.map((filter, i) => ({ filter, limit: i % 4 === 0 ? 2 : undefined })),
    ...fields.flatMap(orderQuestions),
    ...fields.map((field) => ({ columns: field.kind === "property" ? field.names.slice(0, 1) : [] })),
  ];
}

function fieldsIn(documents: readonly NamedDocument[]): Field[] {
  const paths = documents.flatMap(({ document }) => pathsIn(document.properties ?? {}));
  const distinct = [...new Map(paths.map((names) => [valueKey(names), names])).values()];
  const properties = distinct.slice(0, MAX_FIELDS).map((names): Field => ({ kind: "property", names }));
  return [{ kind: "name" }, ...properties, { kind: "property", names: ["no such property"] }];
}

function pathsIn(properties: Properties): string[][] {
  return Object.entries(properties).flatMap(([name, value]) => {
    const inner = elementsOf(value)
      .filter(isObject)
      .flatMap((object) => Object.keys(object));
    return inner.length > 0 ? inner.map((field) => [name, field]) : [[name]];
  });
}

function typeFilters(documents: readonly NamedDocument[]): Filter[] {
  const types = new Set(
    documents.flatMap(({ document }) => [document.type ?? "", ...(document.mixins ?? [])]),
  );
  return [...types, "nt:none"].map((type) => ({ kind: "type", types: [type] }));
}

function filtersOn(field: Field, documents: readonly NamedDocument[]): Filter[] {
  const literals = literalsOf(
    documents.flatMap(({ name, document }) => elementsOf(valueOfField(field, name, document))),
  );
  const texts = literals.filter((value) => familyOf(value) === "text").map((value) => textOf(value) ?? "");
  const words = texts.flatMap((text) => wordsOf(text).slice(0, 1));
  const patterns = texts.map((text) => `${escapeLike(Array.from(text).slice(0, PREFIX_LENGTH).join(""))}%`);

  return [
    { kind: "exists", field },
    { kind: "in", field, values: literals.slice(0, 2) },
    { kind: "in", field, values: [...literals.slice(1, 2), null] },
    ...literals.flatMap((value) =>
      OPERATORS.map((operator): Filter => ({ kind: "compare", field, operator, value })),
    ),
    // A literal is converted to the type of the value that it meets.
    ...literals.map((value): Filter => ({
      kind: "compare",
      field,
      operator: "=",
      value: textOf(value) ?? "",
    })),
    ...[...patterns, "%_"].map((pattern): Filter => ({ kind: "like", field, pattern })),
    ...words.flatMap((word): Filter[] => [
      { kind: "text", field, expression: word },
      { kind: "text", expression: `${word}* -unlikely` },
    ]),
  ];
}

/** One value of each family first, since types are where sources differ. */
function literalsOf(values: readonly Value[]): Value[] {
  const plain = values.filter((value) => !["object", "binary"].includes(familyOf(value)));
  const oneOfEach = new Map(plain.map((value) => [familyOf(value), value])).values();
  const distinct = new Map([...oneOfEach, ...plain].map((value) => [valueKey(value), value]));
  return [...distinct.values()].slice(0, MAX_LITERALS);
}

function orderQuestions(field: Field): Question[] {
  return [false, true].flatMap((descending) => [
    { order: [{ field, descending, nullsFirst: descending }] },
    { order: [{ field, descending, nullsFirst: !descending }], limit: 3 },
  ]);
}
