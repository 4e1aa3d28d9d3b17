import type { Plan, Project } from "../plan/plan.js";
import { copyCriteria, linkJoins } from "./joins.js";
import { pushColumns } from "./push-columns.js";
import { pushFilters } from "./push-filters.js";
import { pushOrderAndLimit } from "./push-order.js";

/** Applies the rules in order. None changes the rows that the plan gives. */
export function optimise(plan: Plan): Plan {
  return pushOrderAndLimit(mapProjects(plan, optimiseSelect));
}

function optimiseSelect(project: Project): Project {
  const input = copyCriteria(linkJoins(pushFilters(project.input)));
  return pushColumns({ ...project, input });
}

function mapProjects(plan: Plan, change: (project: Project) => Project): Plan {
  if (plan.kind === "project") return change(plan);
  if ("input" in plan) return { ...plan, input: mapProjects(plan.input, change) };
  return { ...plan, left: mapProjects(plan.left, change), right: mapProjects(plan.right, change) };
}
