import { atOnce, type Steps } from "../../model/async/steps.js";
import type { Change } from "../../model/change.js";
import { messageOf, quote } from "../../model/error.js";
import { SteppedInput } from "../../model/large-input.js";
import { UNSTRUCTURED } from "../../model/node.js";
import { inScope, type Scope } from "../../model/scope.js";
import { printSegment, segmentOf } from "../../model/segment.js";
import type { Properties } from "../../model/value.js";
import {
  arrayOf,
  fault,
  type Fields,
  fieldsOf,
  isAbsent,
  isFields,
  mustBe,
  optionalFlag,
  optionalNumber,
  optionalText,
  pathOf,
  textOf,
} from "./check-fields.js";
import type {
  CheckedChild,
  CheckedDocument,
  CheckedMatch,
  CheckedPage,
  CheckedWrite,
} from "./checked-connector.js";
import type { PageRequest } from "./connector.js";
import type { WriteOperation } from "./write.js";

// `keepIds` is false for a connector without `locate`: a key made from such an id would lead nowhere.

const NO_MIXINS: readonly string[] = Object.freeze([]);
const DOCUMENT_FIELDS = [
  "type",
  "mixins",
  "properties",
  "id",
  "parentId",
  "version",
  "ttl",
  "queryable",
  "leaf",
];

const CHILD_FIELDS = ["name", "index", "omitted"];

function* checkDocument(
  value: unknown,
  keepIds: boolean,
  input = new SteppedInput(),
): Steps<CheckedDocument> {
  const fields = fieldsOf(value, "A document");
  if (!isAbsent(fields.properties))
    return documentOf(fields, yield* input.toProperties(fields.properties), keepIds);

  refuseLooseValues(fields);
  return documentOf(fields, {}, keepIds);
}

function documentOf(fields: Fields, properties: Properties, keepIds: boolean): CheckedDocument {
  const ttl = optionalNumber(fields.ttl, '"ttl"');
  if (ttl !== undefined && ttl < 0) throw fault(`"ttl" must be 0 or more milliseconds, not ${ttl}.`);

  return {
    type: optionalText(fields.type, '"type"') ?? UNSTRUCTURED,
    mixins: isAbsent(fields.mixins) ? NO_MIXINS : checkMixins(fields.mixins),
    properties,
    id: keepIds ? optionalText(fields.id, '"id"') : undefined,
    parentId: keepIds ? optionalText(fields.parentId, '"parentId"') : undefined,
    version: optionalText(fields.version, '"version"'),
    ttl,
    queryable: optionalFlag(fields.queryable, '"queryable"'),
    leaf: optionalFlag(fields.leaf, '"leaf"'),
  };
}

export function* checkOptionalDocument(
  value: unknown,
  keepIds: boolean,
  input?: SteppedInput,
): Steps<CheckedDocument | undefined> {
  return isAbsent(value) ? undefined : yield* checkDocument(value, keepIds, input);
}

/** Returning a record in place of `{ properties: record }` would otherwise give an empty node, silently. */
function refuseLooseValues(fields: Fields): void {
  for (const name in fields) {
    if (DOCUMENT_FIELDS.includes(name) || CHILD_FIELDS.includes(name)) continue;
    throw fault(`A document has no field ${quote(name)}: put its values under "properties".`);
  }
}

function checkMixins(value: unknown): string[] {
  const mixins = Array.from(arrayOf(value, '"mixins"'), (mixin) => textOf(mixin, "A mixin"));
  if (mixins.includes("")) throw fault("A mixin's name is empty.");
  return mixins;
}

export function* checkDocuments(
  value: unknown,
  asked: number,
  keepIds: boolean,
): Steps<(CheckedDocument | undefined)[]> {
  const documents = arrayOf(value, "The result");
  if (documents.length !== asked) {
    throw fault(`It gave ${documents.length} results for ${asked} paths: give undefined for an absent one.`);
  }

  const input = new SteppedInput();
  const checked: (CheckedDocument | undefined)[] = [];
  for (const document of documents) checked.push(yield* checkOptionalDocument(document, keepIds, input));
  return checked;
}

export function* checkPage(
  value: unknown,
  request: PageRequest,
  keepIds: boolean,
): Steps<CheckedPage | undefined> {
  if (isAbsent(value)) return undefined;
  if (Array.isArray(value)) return { children: yield* checkChildren(value, request, keepIds) };
  if (!isFields(value)) throw mustBe("A listing", "an array or { children, next }", value);

  const children = yield* checkChildren(arrayOf(value.children, '"children"'), request, keepIds);
  const next = optionalText(value.next, '"next"');
  if (next === undefined) {
    // A token under another name would end the listing early, silently.
    const stray = Object.keys(value).find((name) => name !== "children" && name !== "next");
    if (stray) throw fault(`A page has no field ${quote(stray)}: its token goes under "next".`);
    return { children };
  }

  if (next === request.token)
    throw fault('"next" repeats the token it was given, so paging would never end.');
  return { children, next };
}

function* checkChildren(
  values: readonly unknown[],
  request: PageRequest,
  keepIds: boolean,
): Steps<CheckedChild[]> {
  const children: CheckedChild[] = [];

  const input = new SteppedInput();

  for (const value of values) {
    const child =
      typeof value === "string" ? segmentOf(value) : yield* checkChild(value, request, keepIds, input);
    children.push(child);
    if (input.isPauseDue()) yield;
  }
  refuseRepeats(children);
  return children;
}

function refuseRepeats(children: readonly CheckedChild[]): void {
  // Most sources list by name, and that order alone shows that none is repeated.
  if (children.every(({ name }, i) => i === 0 || name > (children[i - 1]?.name ?? ""))) return;

  const seen = new Set<string>();
  for (const label of children.map(printSegment)) {
    if (seen.has(label))
      throw fault(`The child ${quote(label)} is listed twice: same-name siblings each need their "index".`);
    seen.add(label);
  }
}

function* checkChild(
  value: unknown,
  request: PageRequest,
  keepIds: boolean,
  input: SteppedInput,
): Steps<CheckedChild> {
  if (!isFields(value) || value instanceof Promise) {
    throw mustBe("A child", 'a name, or a document with a "name"', value);
  }

  const { name, index } = segmentOf(
    textOf(value.name, `A child's "name"`),
    optionalNumber(value.index, `A child's "index"`),
  );
  try {
    const document = yield* checkDocument(value, keepIds, input);
    const hasOmitted = request.maxPropertySize !== undefined && Array.isArray(value.omitted);
    return { name, index, document: hasOmitted ? withOmitted(document, value.omitted) : document };
  } catch (error) {
    throw fault(`In the child ${quote(name)}: ${messageOf(error)}`);
  }
}

function withOmitted(document: CheckedDocument, names: unknown): CheckedDocument {
  if (document.version === undefined)
    throw fault('A document with "omitted" properties needs its "version".');
  return {
    ...document,
    omitted: Array.from(arrayOf(names, '"omitted"'), (name) => textOf(name, "A property's name")),
  };
}

export function checkWrites(
  value: unknown,
  operations: readonly WriteOperation[],
  keepIds: boolean,
): CheckedWrite[] {
  const results = isAbsent(value) ? undefined : arrayOf(value, "The result");
  if (results && results.length !== operations.length) {
    throw fault(`It gave ${results.length} results for ${operations.length} operations.`);
  }

  return operations.map((operation, i) => {
    const result = fieldsOf(results?.[i] ?? {}, "An operation's result");
    const asked = operation.op === "move" ? operation.to : operation.path;
    return {
      path: isAbsent(result.path) ? asked : pathOf(result.path, '"path"'),
      document: atOnce(checkOptionalDocument(result.document, keepIds)),
      version: keepIds ? undefined : optionalText(result.version, '"version"'),
    };
  });
}

export function checkHeld(value: unknown, asked: readonly string[]): readonly string[] {
  // The usual answer, which is given for every write of a batch.
  if (Array.isArray(value) && value.length === asked.length && asked.every((name, i) => name === value[i]))
    return asked;

  const held = new Set(Array.from(arrayOf(value, "The result"), (name) => textOf(name, "A property's name")));
  return asked.filter((name) => held.has(name));
}

export function checkChange(value: unknown): Change {
  const fields = fieldsOf(value, "A change");
  const type = textOf(fields.type, `A change's "type"`);
  const path = pathOf(fields.path, `A change's "path"`);

  if (type === "moved") return { type, path, from: pathOf(fields.from, `A move's "from"`) };
  if (type === "created" || type === "updated" || type === "removed" || type === "reset")
    return { type, path };
  throw fault(`A change's "type" must be created, updated, removed, moved or reset, not ${quote(type)}.`);
}

export function* checkMatch(value: unknown, scope: Scope, keepIds: boolean): Steps<CheckedMatch> {
  const fields = fieldsOf(value, "A match");
  const path = pathOf(fields.path, `A match's "path"`);
  if (!inScope(scope, path) || path.depth === scope.path.depth) {
    throw fault(`The match ${quote(path.toString())} lies outside the scope that was searched.`);
  }

  const score = optionalNumber(fields.score, `A match's "score"`);
  return { path, document: yield* checkDocument(fields.document, keepIds), score };
}
