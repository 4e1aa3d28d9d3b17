import { Path } from "../../../../model/path.js";
import { elementsOf } from "../../../../model/query/field.js";
import { likePrefix } from "../../../../model/query/like.js";
import type {
  Comparison,
  Condition,
  Expression,
  NodeFunction,
  Relation,
} from "../../../../model/query/model.js";
import type { Value } from "../../../../model/value.js";
import { textIn } from "../evaluate/expression.js";
import { type Area, areaOf, hasIndexPattern, isNodeFunction, pathIn } from "../evaluate/paths.js";
import { literalsIn } from "./source-filter.js";

const EVERYWHERE: readonly Area[] = [{ path: Path.root, from: 0, to: Infinity }];

/** Where a node must be to meet all these conditions. The areas may overlap. */
export function areasOf(conditions: readonly Condition[]): readonly Area[] {
  return conditions.map(areasOfOne).reduce(intersect, EVERYWHERE);
}

export function intersect(first: readonly Area[], second: readonly Area[]): readonly Area[] {
  if (first === EVERYWHERE || second === EVERYWHERE) return first === EVERYWHERE ? second : first;
  return [...insideOf(first, second, true), ...insideOf(second, first, false)];
}

/** The same nodes, each in one area only, in the order of their paths. */
export function withoutOverlap(areas: readonly Area[]): Area[] {
  const coveredTo = new Map<string, number>();
  const kept: Area[] = [];
  for (const area of areas.toSorted((a, b) => a.path.compare(b.path) || a.from - b.from)) {
    const covered = Math.max(
      ...area.path.pathsFromRoot().map((path) => coveredTo.get(path.toString()) ?? -1),
    );
    if (covered >= area.to) continue;

    kept.push({ ...area, from: Math.max(area.from, covered + 1) });
    coveredTo.set(area.path.toString(), area.to);
  }
  return kept;
}

/** The only values that these conditions allow a node's path, name or key to have, by the first that lists them. */
export function valuesAllowed(conditions: readonly Condition[], name: NodeFunction): Value[] | undefined {
  return conditions.map((condition) => valuesListed(condition, name)).find((values) => values);
}

function valuesListed(condition: Condition, name: NodeFunction): Value[] | undefined {
  if (condition.kind === "in" && isNodeFunction(condition.operand, name)) return literalsIn(condition.values);

  const isEquality = condition.kind === "compare" && condition.operator === "=";
  return isEquality && isNodeFunction(condition.left, name) ? literalsIn([condition.right]) : undefined;
}

function areasOfOne(condition: Condition): readonly Area[] {
  const paths = valuesListed(condition, "path");
  if (paths) return areasAt("sameNode", paths);

  switch (condition.kind) {
    case "and":
      return areasOf(condition.conditions);
    case "or": {
      const parts = condition.conditions.map(areasOfOne);
      return parts.includes(EVERYWHERE) ? EVERYWHERE : parts.flat();
    }
    case "related":
      return condition.target.kind === "literal"
        ? areasAt(condition.relation, elementsOf(condition.target.value))
        : EVERYWHERE;
    case "like":
      return isNodeFunction(condition.operand, "path") ? belowPrefix(condition.pattern) : EVERYWHERE;
    case "compare":
      return isNodeFunction(condition.left, "depth") ? downToDepth(condition) : EVERYWHERE;
    default:
      return EVERYWHERE;
  }
}

function areasAt(relation: Relation, values: readonly Value[]): Area[] {
  return values.flatMap((value) => pathIn(value) ?? []).map((path) => areaOf(relation, path));
}

function belowPrefix(pattern: Expression): readonly Area[] {
  const text = textIn(pattern) ?? "";
  const prefix = likePrefix(hasIndexPattern(text) ? text.slice(0, text.indexOf("[")) : text);
  const parent = pathIn(prefix.slice(0, Math.max(prefix.lastIndexOf("/"), 0)));
  return parent ? [areaOf("descendantNode", parent)] : EVERYWHERE;
}

function downToDepth({ operator, right }: Comparison): readonly Area[] {
  const limit = right.kind === "literal" ? right.value : null;
  if (typeof limit !== "number" || Number.isNaN(limit) || !["=", "<", "<="].includes(operator))
    return EVERYWHERE;

  const to = operator === "<" ? Math.ceil(limit) - 1 : Math.floor(limit);
  return to < 0 ? [] : [{ path: Path.root, from: 0, to }];
}

/** The parts of `inner` areas that lie in an `outer` area which starts above them or, if asked, at them. */
function insideOf(inner: readonly Area[], outer: readonly Area[], includesSame: boolean): Area[] {
  const byPath = new Map<string, Area[]>();
  for (const area of withoutOverlap(outer)) {
    byPath.set(area.path.toString(), [...(byPath.get(area.path.toString()) ?? []), area]);
  }

  return inner.flatMap((area) => {
    const above = area.path.pathsFromRoot().slice(0, includesSame ? undefined : -1);
    const around = above.flatMap((path) => byPath.get(path.toString()) ?? []);
    return around
      .map(({ from, to }) => ({ ...area, from: Math.max(area.from, from), to: Math.min(area.to, to) }))
      .filter(({ from, to }) => from <= to);
  });
}
