import type { ProjectStep, RowPlan } from "../plan/plan.js";
import { optimiseJoins } from "./joins.js";
import { pushColumns } from "./push-columns.js";
import { pushFilters } from "./push-filters.js";
import { pushOrderAndLimit } from "./push-order.js";

/** Applies the rules in order. None changes the rows that the plan gives. */
export function optimise(plan: RowPlan): RowPlan {
  return pushOrderAndLimit(mapProjects(plan, optimiseSelect));
}

function optimiseSelect(project: ProjectStep): ProjectStep {
  const input = optimiseJoins(pushFilters(project.input));
  return pushColumns({ ...project, input });
}

function mapProjects(plan: RowPlan, change: (project: ProjectStep) => ProjectStep): RowPlan {
  if (plan.kind === "project") return change(plan);
  if ("input" in plan) return { ...plan, input: mapProjects(plan.input, change) };
  return { ...plan, left: mapProjects(plan.left, change), right: mapProjects(plan.right, change) };
}
