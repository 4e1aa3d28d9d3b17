import type { MergeSide } from "./conflict.js";

type ChildOrder = readonly string[];

/** Whose order of one node's children a merge keeps. Undefined if both changed it, in different ways. */
export function leadingOrder(base: ChildOrder, ours: ChildOrder, theirs: ChildOrder): MergeSide | undefined {
  const sets = [base, ours, theirs].map((order) => new Set(order));
  const shared = (order: ChildOrder): string =>
    order.filter((id) => sets.every((set) => set.has(id))).join("/");

  const [was, here, there] = [base, ours, theirs].map(shared);
  if (there === was || there === here) return "ours";
  return here === was ? "theirs" : undefined;
}

/** `lead` in its order, with each id that only `other` has after the one that it follows there. */
export function interleave(lead: ChildOrder, other: ChildOrder): string[] {
  const first: string[] = [];
  const followers = new Map(lead.map((id): [string, string[]] => [id, []]));

  let run = first;
  for (const id of other) {
    const next = followers.get(id);
    if (next) run = next;
    else run.push(id);
  }
  return [...first, ...lead.flatMap((id) => [id, ...(followers.get(id) ?? [])])];
}
