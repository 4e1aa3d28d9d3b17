import type { Term } from "../../../../model/query/model.js";
import { termsIn } from "../../../../model/query/terms.js";
import { mapScans, type ProjectStep, type TuplePlan } from "../plan/plan.js";

/** Asks each source for just the properties that the query reads. */
export function pushColumns(project: ProjectStep): ProjectStep {
  const cells = project.cells.filter((cell) => cell.kind !== "all");
  const reads = [...cells, ...termsOf(project.input)].flatMap(termsIn).flatMap(namesRead);
  for (const cell of project.cells) if (cell.kind === "all") reads.push([cell.selector]);

  const input = mapScans(project.input, (scan) => {
    const properties = reads.filter(([selector]) => selector === scan.selector).map(([, name]) => name);
    const columns = properties.every((name) => name !== undefined) ? [...new Set(properties)] : undefined;
    return { ...scan, pushed: { ...scan.pushed, columns } };
  });
  return { ...project, input };
}

/** A selector with no name after it stands for all its properties. */
function namesRead(term: Term): (readonly string[])[] {
  if (term.kind === "property") return term.names.length > 1 ? [term.names] : [];
  return term.kind === "reference" || term.kind === "contains" ? [term.names] : [];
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
