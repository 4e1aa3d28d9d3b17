/** Words that shape a query. To use one as a name, put it in brackets, after AS, or beside a dot. */
// prettier-ignore
export const RESERVED_WORDS = [
  "SELECT", "DISTINCT", "FROM", "WHERE", "AS", "JOIN", "ON", "AND", "OR", "NOT",
  "LIKE", "IN", "BETWEEN", "IS", "NULL", "TRUE", "FALSE",
] as const;

/** Words that are names wherever a name is expected. */
// prettier-ignore
export const SOFT_WORDS = [
  "UNION", "INTERSECT", "EXCEPT", "ALL", "INNER", "LEFT", "RIGHT", "FULL", "OUTER", "CROSS",
  "GROUP", "HAVING", "ORDER", "BY", "ASC", "DESC", "NULLS", "FIRST", "LAST", "LIMIT", "OFFSET", "EXCLUSIVE",
] as const;

export type Keyword = (typeof RESERVED_WORDS)[number] | (typeof SOFT_WORDS)[number];

export const KEYWORDS: ReadonlySet<string> = new Set([...RESERVED_WORDS, ...SOFT_WORDS]);
