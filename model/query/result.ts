/** A column of a result. */
export interface ResultColumn {
  /** Its name in each row. For `*` it is what comes before each property's name: "" or, in a join, "alias.". */
  readonly name: string;
  /** `*`: it stands for a node's path and properties, which may differ from row to row. */
  readonly isWildcard: boolean;
}

/** A table's headings, in the query's order. A wildcard gives the path, and then the rows' `fields` as they come. */
export function columnNames(columns: readonly ResultColumn[], fields: Iterable<string>): string[] {
  const named = new Set(columns.filter(({ isWildcard }) => !isWildcard).map(({ name }) => name));
  const others = [...new Set(fields)].filter((name) => !named.has(name));

  const names = columns.flatMap(({ name, isWildcard }) =>
    isWildcard ? [`${name}jcr:path`, ...others.filter((other) => other.startsWith(name))] : [name],
  );
  return [...new Set(names)];
}

/** A part of the tree that a query could not read. */
export interface Gap {
  readonly source: string;
  readonly path: string;
  readonly message: string;
}
