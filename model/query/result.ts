/** A column of a result. */
export interface ResultColumn {
  /** Its name in each row. For `*` it is what comes before each property's name: "" or, in a join, "alias.". */
  readonly name: string;
  /** `*`: it stands for a node's path and properties, which may differ from row to row. */
  readonly isWildcard: boolean;
}

/** A part of the tree that a query could not read. */
export interface Gap {
  readonly source: string;
  readonly path: string;
  readonly message: string;
}
