import { compareInOrder, compileFilter } from "../../../connectors/sdk/filter.ts";
import { Path } from "../../../model/path.ts";

/** One folder of documents, by name, with a search that is exact and ordered. `requests` collects what it is asked. */
export function searchable(documents, requests = []) {
  const children = Object.entries(documents).map(([name, document]) => ({ name, document }));
  return {
    get: (path) =>
      path.isRoot ? {} : path.depth === 1 && path.index === 1 ? documents[path.name] : undefined,
    list: (path) => (path.isRoot ? children.map(({ name, document }) => ({ ...document, name })) : []),
    search(request) {
      requests.push(request);
      const { scope, filter, order = [], limit } = request;
      const test = filter ? compileFilter(filter) : () => true;
      const matches = children
        .filter(({ name, document }) => scope.path.isRoot && test(name, document))
        .sort((a, b) => compareInOrder(order, a, b))
        .slice(0, limit)
        .map(({ name, document }) => ({ path: Path.of(name), document }));
      return { exact: true, ordered: true, description: "in an array", matches };
    },
  };
}
