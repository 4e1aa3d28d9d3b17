import type { Condition } from "../../../model/query/model.js";
import { printCondition, printExpression, printName, printOrdering } from "../../../model/query/print.js";
import { escapeControls } from "../../../model/text/controls.js";
import { type AccessPath, accessPathsOf } from "./execute/access-paths.js";
import { canNarrow, readingOrder, sampleLookup } from "./execute/join-strategy.js";
import type { JoinStep, RowPlan, ScanStep, SelectItem, SortKey, TuplePlan } from "./plan/plan.js";
import type { QueryTree } from "./tree/query-tree.js";

const MAX_LINE = 2000;
const MAX_ACCESSES = 100;

/** A query's plans as indented lines, with what each source would be asked. No node is read for it. */
export async function explainQuery(plan: RowPlan, subqueries: RowPlan[], tree: QueryTree): Promise<string> {
  const lines = await explain(plan, tree);
  for (const subquery of subqueries)
    lines.push(...step("subquery, run first", await explain(subquery, tree)));
  return lines.map(escapeControls).join("\n");
}

async function explain(plan: RowPlan | TuplePlan, tree: QueryTree): Promise<string[]> {
  if (plan.kind === "scan") return explainScan(plan, tree);
  if (plan.kind === "join") return explainJoin(plan, tree);
  if ("input" in plan) return step(titleOf(plan), await explain(plan.input, tree));

  const sides = [...(await explain(plan.left, tree)), ...(await explain(plan.right, tree))];
  return step(plan.all ? `${plan.kind} all` : plan.kind, sides);
}

function step(title: string, inputs: readonly string[] = []): string[] {
  const line = title.length > MAX_LINE ? `${title.slice(0, MAX_LINE).toWellFormed()}…` : title;
  return [line, ...inputs.map((input) => `  ${input}`)];
}

function titleOf(plan: Extract<RowPlan | TuplePlan, { input: unknown }>): string {
  switch (plan.kind) {
    case "limit":
      if (plan.count === Infinity) return `offset ${plan.offset}`;
      return plan.offset > 0 ? `limit ${plan.count} offset ${plan.offset}` : `limit ${plan.count}`;
    case "sort":
      return `sort by ${plan.keys.map(printKey).join(", ")}${plan.top === undefined ? "" : `, keeping ${plan.top}`}`;
    case "distinct":
      return "distinct";
    case "project":
      return `project ${plan.cells.map(printCell).join(", ")}`;
    case "group":
      return `group by ${plan.keys.map(printExpression).join(", ") || "nothing"}${clause("having", plan.having)}`;
    case "filter":
      return `filter ${printCondition(plan.condition)}`;
  }
}

/** Shows the strategy for the case that the side read first is small. `'/…'` stands for its keys. */
async function explainJoin(join: JoinStep, tree: QueryTree): Promise<string[]> {
  const [first, second] = await readingOrder(join, tree);
  const isLookup = canNarrow(join, second);
  const method = isLookup ? "lookups" : join.keys.length > 0 ? "hash" : "nested loops";

  const other = isLookup ? sampleLookup(join, second) : join[second];
  const reading = isLookup ? "looked up by the first side's keys" : "streamed";
  return step(`${join.type} join by ${method}${clause("on", join.on)}`, [
    ...step(`${first} side, read first`, await explain(join[first], tree)),
    ...step(`${second} side, ${reading}`, await explain(other, tree)),
  ]);
}

async function explainScan(scan: ScanStep, tree: QueryTree): Promise<string[]> {
  const accesses = await accessPathsOf(scan, tree);
  const lines: string[] = [];
  for (const access of accesses.slice(0, MAX_ACCESSES)) lines.push(...step(await describe(access)));
  if (accesses.length > MAX_ACCESSES) lines.push(`and ${accesses.length - MAX_ACCESSES} more`);

  const types = scan.types ? ` of type ${scan.types.join(", ")}` : "";
  return step(`scan ${printName(scan.selector)}${types}${clause("where", scan.conditions)}`, lines);
}

async function describe(access: AccessPath): Promise<string> {
  if (access.kind === "paths") return `get ${access.paths.join(", ")}`;
  if (access.kind === "names") return `get the children of ${access.parent} by name`;

  const { source, scope } = access.region;
  const reach = scope.depth === 1 ? "children of" : "below";
  const search = access.request && (await access.region.describe(access.request));
  return `source "${source}", ${reach} ${scope.path}: ${search ?? "walk"}`;
}

function clause(word: string, conditions: readonly Condition[]): string {
  if (conditions.length === 0) return "";

  const [first] = conditions;
  return ` ${word} ${printCondition(first && conditions.length === 1 ? first : { kind: "and", conditions })}`;
}

function printKey({ expression, descending, nullsFirst }: SortKey): string {
  const nulls = nullsFirst ? "first" : "last";
  return printOrdering({ expression, descending, nulls: nullsFirst === descending ? undefined : nulls });
}

function printCell(cell: SelectItem): string {
  return cell.kind === "all" ? `${printName(cell.selector)}.*` : printExpression(cell);
}
