import { at, signal } from "./source.js";

export const field = (...names) => ({ kind: "property", names });
export const compare = (key, operator, value) => ({
  kind: "compare",
  field: field(...key.split(".")),
  operator,
  value,
});
export const and = (...filters) => ({ kind: "and", filters });

export async function search(source, path, request, depth = 1) {
  const result = await source.connector.search({ scope: { path: at(path), depth }, ...request }, signal);
  const matches = [];
  for await (const { path, document } of result.matches) matches.push({ path, name: path.name, document });
  return { ...result, matches };
}
