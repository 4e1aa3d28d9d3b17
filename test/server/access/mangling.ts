import fc from "fast-check";

/** Set FUZZ_RUNS, and SEED, to search further than every test run does. */
export const RUNS = Number(process.env.FUZZ_RUNS ?? 25);

export const PATHS = [
  ...[
    "/",
    "/team",
    "/team/open/plan",
    "/team/open/b",
    "/team/open/new",
    "/team/open/plan[2]",
    "/team/./open/../open",
  ],
  ...[
    "/docs/open",
    "/docs/open/prices.csv",
    "/docs/new",
    "/memory/open/a",
    "/memory/new",
    "/derived/open/prices.csv",
  ],
  ...["[docs:/open]", "/{http://www.jcp.org/jcr/1.0}content"],
];

export const STATEMENTS = [
  "SELECT a.*, LENGTH(b.title) AS n FROM [nt:base] AS a LEFT JOIN [/team/open] AS b ON ISCHILDNODE(b, a) LIMIT 5 OFFSET 1",
  "SELECT item, SUM(price * 2) FROM [/derived/open/prices.csv] GROUP BY item HAVING COUNT(*) > 0 ORDER BY item DESC",
  "SELECT * FROM [nt:file] AS f WHERE CONTAINS(f.*, 'tea -\"a b\" OR c') AND NOT [jcr:name] LIKE '%.c_v'",
  "SELECT title FROM [/team/open] WHERE n BETWEEN 1 AND CAST('2.5' AS DECIMAL) UNION SELECT x FROM [/memory] WHERE x IN ($title, 1e3)",
];

export const CND = `<a = 'urn:a'>
[a:note] > nt:unstructured orderable mixin // a comment
  - a:title (string) = 'x', "y" mandatory multiple < '[a-z]+'
  - a:count (long) = 1 autocreated < '(0,9]'
  + * (nt:base) = nt:unstructured sns`;

const AWKWARD = [
  ...`/[]{}()'"\\.,:*%$-<>= \n\0é😀`,
  ...["..", "[0]", "/*", "__proto__", "constructor", "-1", "1e999", "99999999999999999999", "null"],
  ...["(".repeat(5000), "/a".repeat(300), "x".repeat(40_000)],
];

/** Valid texts, with up to three pieces cut out, or replaced by something awkward. */
export function mangled(samples) {
  const words = samples.flatMap((sample) => sample.split(/\s+/));
  const piece = fc.oneof(
    fc.constantFrom("", ...AWKWARD, ...words),
    fc.string({ unit: "binary", maxLength: 3 }),
  );
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(1000)), fc.nat(6), piece), { maxLength: 3 });

  return fc.tuple(fc.constantFrom(...samples), edits).map(([sample, list]) => {
    let text = sample;
    for (const [place, cut, insert] of list) {
      const at = place % (text.length + 1);
      text = text.slice(0, at) + insert + text.slice(at + cut);
    }
    return text;
  });
}
