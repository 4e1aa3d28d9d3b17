import { Path } from "../../../../model/path.js";
import { decimal } from "../../../../model/scalar.js";
import { inScope, type Scope } from "../../../../model/scope.js";
import { type Properties, propertyOf, sameValue } from "../../../../model/value.js";
import type { CheckedMatch, CheckedSearch } from "../../checked-connector.js";
import { compareInOrder, compileFilter, type NamedDocument } from "../../filter.js";
import type { SearchRequest } from "../../search.js";
import { accepts, ensure, NotApplicable, needs, type Rule, type RuleContext } from "../rule.js";
import { creation } from "../scratch.js";
import { questionsAbout } from "../search-requests.js";
import type { Source } from "../source.js";

/** A scope is checked only if a walk of it ends within this many nodes. */
const MAX_NODES = 300;
const MAX_SCOPES = 3;

/** Missing, null, lists and mixed types: where a source's own language departs from a query's. */
const AWKWARD: readonly Properties[] = [
  { x: 1 },
  { x: 2.5 },
  { x: decimal("1.0") },
  { x: "1" },
  { x: "c++ Guide" },
  { x: null },
  { x: [1, 10] },
  { x: [] },
  { x: true },
  { x: new Date("2024-05-31T00:00:00Z") },
  { x: [{ y: 1 }, { y: "b" }] },
  { x: { y: 2 } },
];

type Entry = CheckedMatch & NamedDocument;
type Answer = Omit<CheckedSearch, "matches"> & { readonly matches: readonly Entry[] };

export const SEARCH_RULES: readonly Rule[] = [
  {
    name: "search",
    summary: "search finds what a walk finds, and is exact and ordered where it says so",
    async check(context: RuleContext): Promise<void> {
      const { source } = context;
      needs(source.connector.search, "The connector has no search.");

      let answered = 0;
      for (const scope of await scopesOf(context)) {
        const entries = await walk(source, scope);
        for (const question of entries ? questionsAbout(entries) : []) {
          const request = { ...question, scope };
          const answer = await search(source, request);
          if (!answer || !entries) continue;

          checkAnswer(request, answer, entries);
          answered++;
        }
      }
      needs(answered > 0, `It took no search of any scope with at most ${MAX_NODES} nodes.`);
    },
  },
];

async function scopesOf(context: RuleContext): Promise<Scope[]> {
  const found = await context.survey();
  const written = await writeAwkward(context);
  const parents = found.filter(({ children }) => children?.length).map(({ path }) => path);

  // The deepest are likeliest to be small, and to be what the source can search.
  const paths = [...written, ...parents.sort((a, b) => b.depth - a.depth).slice(0, MAX_SCOPES)];
  const distinct = [...new Map(paths.map((path) => [path.toString(), path])).values()];
  return [
    ...distinct.map((path) => ({ path, depth: 1 })),
    { path: written[0] ?? Path.root, depth: Infinity },
  ];
}

/** The scratch path, if there is one. */
async function writeAwkward(context: RuleContext): Promise<Path[]> {
  try {
    const scratch = context.scratch();
    for (const properties of AWKWARD) {
      const path = scratch.fresh();
      if (await scratch.holds(path, "x")) await accepts(scratch.write(creation(path, properties)));
    }
    return [scratch.path];
  } catch (error) {
    if (error instanceof NotApplicable) return [];
    throw error;
  }
}

/** Undefined if the scope is too large. */
async function walk(source: Source, scope: Scope): Promise<Entry[] | undefined> {
  const entries: Entry[] = [];
  const parents = [scope.path];
  for (const parent of parents) {
    for (const child of await source.children(parent, { atMost: MAX_NODES + 1 })) {
      const path = parent.child(child.name, child.index);
      const document = child.document ?? (await source.existing(path));
      if (entries.push({ path, name: child.name, document }) > MAX_NODES) return undefined;
      if (path.depth - scope.path.depth < scope.depth) parents.push(path);
    }
  }
  return entries;
}

function search(source: Source, request: SearchRequest): Promise<Answer | undefined> {
  return source.call(labelOf(request), async (signal) => {
    const result = await source.connector.search?.(request, signal);
    if (!result) return undefined;

    const matches: Entry[] = [];
    for await (const match of result.matches) {
      ensure(
        matches.push({ ...match, name: match.path.name }) <= MAX_NODES,
        `${labelOf(request)} gives more than a walk does.`,
      );
    }
    return { ...result, matches };
  });
}

function checkAnswer(
  request: SearchRequest,
  { exact, ordered, matches }: Answer,
  entries: readonly Entry[],
): void {
  const { filter, order = [], limit = Infinity } = request;
  const label = labelOf(request);
  const test = filter ? compileFilter(filter) : () => true;
  const isMatch = ({ name, document }: Entry): boolean => test(name, document) === true;

  const given = matches.map((match) => checkMatch(request, match, entries));
  ensure(new Set(given).size === given.length, `${label} gives a node twice.`);

  const surplus = given.find((entry) => !isMatch(entry));
  ensure(
    !exact || !surplus,
    `${label} says that it is exact, but gives ${surplus?.path ?? ""}, which does not match.`,
  );
  if (ordered) {
    const early = given.find((entry, i) => compareInOrder(order, given[i - 1] ?? entry, entry) > 0);
    ensure(!early, `${label} says that it is ordered, but gives ${early?.path ?? ""} too late.`);
  }

  const missed = entries.filter(
    (entry) => isMatch(entry) && entry.document.queryable !== false && !given.includes(entry),
  );
  const last = given.at(-1);
  const mayStop = exact && (ordered || order.length === 0) && given.length >= limit;
  const owed = missed.find((entry) => !mayStop || !last || compareInOrder(order, entry, last) < 0);
  ensure(
    !owed,
    `${label} misses ${owed?.path ?? ""}. A limit applies only to an exact result in the order asked for.`,
  );
}

/** Returns the walk's entry for a match. */
function checkMatch(request: SearchRequest, { path, document }: Entry, entries: readonly Entry[]): Entry {
  const label = labelOf(request);
  const entry = entries.find((each) => each.path.equals(path));
  ensure(
    entry && inScope(request.scope, path),
    `${label} gives ${path}, which a walk of that scope does not.`,
  );

  const walked = entry.document;
  const isSameNode =
    document.type === walked.type && document.id === walked.id && sameValue(document.mixins, walked.mixins);
  ensure(isSameNode, `${label} gives ${path} another type, id or mixins than a walk does.`);

  for (const name of request.columns ?? Object.keys({ ...walked.properties, ...document.properties })) {
    const isSame = sameValue(propertyOf(document.properties, name), propertyOf(walked.properties, name));
    ensure(isSame, `${label} gives ${path} another "${name}" than a walk does.`);
  }
  return entry;
}

function labelOf({ scope, ...question }: SearchRequest): string {
  const text = JSON.stringify(question, (_name, value: unknown) =>
    typeof value === "bigint" ? String(value) : value,
  );
  return `search(${scope.path}, depth ${scope.depth}, ${text})`;
}
