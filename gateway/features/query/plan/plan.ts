import type { SearchOrder, SearchRequest } from "../../../../connectors/sdk/search.js";
import type { Path } from "../../../../model/path.js";
import type {
  Aggregate,
  Condition,
  Expression,
  JoinType,
  Related,
  SetOperation,
  Term,
} from "../../../../model/query/model.js";
import type { ResultColumn } from "../../../../model/query/result.js";
import { termsIn } from "../../../../model/query/terms.js";
import type { Frame } from "../evaluate/frame.js";

/** A step that gives rows of values. Every term in a plan is bound. */
export type RowPlan = LimitStep | SortStep | DistinctStep | ProjectStep | SetStep;

/** A step that gives tuples of nodes. */
export type TuplePlan = GroupStep | FilterStep | JoinStep | ScanStep;

export interface LimitStep {
  readonly kind: "limit";
  readonly input: RowPlan;
  readonly offset: number;
  /** Infinity if there is only an offset. */
  readonly count: number;
}

export interface SortStep {
  readonly kind: "sort";
  readonly input: RowPlan;
  readonly keys: readonly SortKey[];
  /** Only this many rows are wanted. */
  readonly top?: number;
}

export interface SortKey extends Omit<SearchOrder, "field"> {
  readonly cell: number;
  /** A property inside a `*` cell. */
  readonly inside: readonly string[];
  /** What the cell holds. */
  readonly expression: Expression;
}

interface DistinctStep {
  readonly kind: "distinct";
  readonly input: RowPlan;
}

export interface ProjectStep {
  readonly kind: "project";
  readonly input: TuplePlan;
  readonly frame: Frame;
  readonly columns: readonly ResultColumn[];
  /** One for each column, and after those the sort keys that are not columns. */
  readonly cells: readonly SelectItem[];
}

/** `*` is one cell, which holds an object. */
export type SelectItem = Expression | { readonly kind: "all"; readonly selector: string };

export interface SetStep {
  readonly kind: SetOperation["kind"];
  readonly all: boolean;
  readonly left: RowPlan;
  readonly right: RowPlan;
}

export interface GroupStep {
  readonly kind: "group";
  readonly input: TuplePlan;
  readonly keys: readonly Expression[];
  readonly aggregates: readonly Aggregate[];
  readonly having: readonly Condition[];
}

interface FilterStep {
  readonly kind: "filter";
  readonly input: TuplePlan;
  readonly condition: Condition;
}

export interface JoinStep {
  readonly kind: "join";
  readonly type: Exclude<JoinType, "cross">;
  readonly left: TuplePlan;
  readonly right: TuplePlan;
  readonly on: readonly Condition[];
  /** Equalities that `on` implies. Without any, every pair is tried. */
  readonly keys: readonly JoinKey[];
}

export type JoinSide = "left" | "right";

/** Two tuples can match only if these two operands have a value in common. */
export type JoinKey = Readonly<Record<JoinSide, KeyOperand>>;

export type KeyOperand =
  | { readonly kind: "value"; readonly selector: string; readonly expression: Expression }
  /** The first and the second selector of ISSAMENODE, ISCHILDNODE or ISDESCENDANTNODE. */
  | { readonly kind: "subject" | "anchor"; readonly selector: string; readonly condition: Related };

export interface ScanStep {
  readonly kind: "scan";
  readonly selector: string;
  /** In `FROM [/a/path]`. */
  readonly parent?: Path;
  /** Undefined for every type. */
  readonly types?: readonly string[];
  /** They narrow the scope and go to the sources where they can. The scan checks them all again. */
  readonly conditions: readonly Condition[];
  readonly countsChildren: boolean;
  /** What the sources are told beyond the conditions. Without it, they are walked. */
  readonly pushed?: Pick<SearchRequest, "columns" | "order" | "limit">;
}

/** The step that names a plan's columns: in a set operation, the leftmost. */
export function projectOf(plan: RowPlan): ProjectStep {
  if (plan.kind === "project") return plan;
  return projectOf("input" in plan ? plan.input : plan.left);
}

export function scansOf(plan: TuplePlan): ScanStep[] {
  if (plan.kind === "scan") return [plan];
  return plan.kind === "join" ? [...scansOf(plan.left), ...scansOf(plan.right)] : scansOf(plan.input);
}

/** The scan of a selector, if the plan has it. */
export function scanOf(plan: TuplePlan, selector: string): ScanStep | undefined {
  return scansOf(plan).find((scan) => scan.selector === selector);
}

export function otherSide(side: JoinSide): JoinSide {
  return side === "left" ? "right" : "left";
}

export function mapScans(plan: TuplePlan, change: (scan: ScanStep) => ScanStep): TuplePlan {
  if (plan.kind === "scan") return change(plan);
  if (plan.kind !== "join") return { ...plan, input: mapScans(plan.input, change) };
  return { ...plan, left: mapScans(plan.left, change), right: mapScans(plan.right, change) };
}

/** The plan with a filter step above it for each condition. */
export function filtered(plan: TuplePlan, conditions: readonly Condition[]): TuplePlan {
  return conditions.reduce<TuplePlan>((input, condition) => ({ kind: "filter", input, condition }), plan);
}

/** The plan with one more condition on a selector's scan. */
export function restrict(plan: TuplePlan, selector: string, condition: Condition): TuplePlan {
  return mapScans(plan, (scan) =>
    scan.selector === selector ? { ...scan, conditions: [...scan.conditions, condition] } : scan,
  );
}

/** Whether an outer join keeps the tuples of this side that find no partner. */
export function preserves(type: JoinStep["type"], side: JoinSide): boolean {
  return type === side || type === "full";
}

/** Every term that a SELECT evaluates, the nested ones included. */
export function termsRead(plan: TuplePlan, cells: readonly SelectItem[]): Term[] {
  return [...cells.filter((cell) => cell.kind !== "all"), ...termsOf(plan)].flatMap(termsIn);
}

function termsOf(plan: TuplePlan): Term[] {
  switch (plan.kind) {
    case "group":
      return [...plan.keys, ...plan.aggregates, ...termsOf(plan.input)];
    case "filter":
      return [plan.condition, ...termsOf(plan.input)];
    case "join":
      return [...plan.on, ...termsOf(plan.left), ...termsOf(plan.right)];
    case "scan":
      return [...plan.conditions];
  }
}

/** The selectors that a bound term reads. */
export function selectorsIn(term: Term): string[] {
  const selectors = termsIn(term).map(selectorOf);
  return [...new Set(selectors.filter((selector) => selector !== undefined))];
}

/** The selector that a term reads itself, not through the terms inside it. */
export function selectorOf(term: Term): string | undefined {
  if ("names" in term) return term.names[0];
  return "selector" in term ? term.selector : undefined;
}
