import { quote } from "../../../../model/error.js";
import { decimal, double, nameValue, pathValue, uri, weakReference } from "../../../../model/scalar.js";
import { propertyOf, sameValue, type Value } from "../../../../model/value.js";
import { showValue } from "../compare.js";
import { accepts, ensure, needs, type Rule, type RuleContext } from "../rule.js";
import { creation } from "../scratch.js";

type Sample = readonly [property: string, value: Value];

/** Each property is named for its type, so that a table can offer a column for those that it stores. */
const VALUES: readonly Sample[] = [
  ["string", ""],
  ["string", " $x 'é' \"😀\" \\ \r\n"],
  ["string", "2024-05-31T12:00:00.000Z"],
  ["long", 0],
  ["long", 2n ** 63n - 1n],
  ["long", -(2n ** 63n)],
  ["double", 0.1],
  ["double", double(5)],
  ["double", -Infinity],
  ["decimal", decimal("1.10")],
  ["boolean", false],
  ["date", new Date(-500)],
  ["null", null],
  ["list", []],
  ["list", [1, "two", [3.5, null]]],
  ["object", {}],
  ["object", { city: "Oslo", deep: { n: 9007199254740993n } }],
  ["object", { $ne: null }],
  ["name", nameValue("jcr:content")],
  ["path", pathValue("/a/b[2]")],
  ["uri", uri("https://example.com/a?b")],
  ["weakReference", weakReference("other:1")],
];

const PROPERTY_NAMES = ["a.b", "$p", "__proto__", "constructor", "two words", "jcr:title", "it's", "é"];

/** Writes each sample by a create and by a patch. The source may turn any down, but must not alter it. */
async function ensureKept(
  { source, scratch: openScratch }: RuleContext,
  samples: readonly Sample[],
): Promise<void> {
  const scratch = openScratch();
  const patched = await scratch.add("plain");
  let kept = 0;

  for (const [property, value] of samples) {
    if (!(await scratch.holds(patched, property))) continue;

    const set = Object.fromEntries([[property, value]]);
    const operations = [
      creation(scratch.fresh(), { ...scratch.content("plain"), ...set }),
      { op: "patch", path: patched, set, unset: [] } as const,
    ];
    for (const operation of operations) {
      if (!(await accepts(scratch.write(operation)))) continue;
      kept++;

      const found = propertyOf((await source.existing(operation.path)).properties, property);
      ensure(
        sameValue(found, value),
        `A ${operation.op} set ${quote(property)} to ${showValue(value)}, but get gives ${showValue(found)}. ` +
          `Keep it exactly, or throw a "refused" error.`,
      );
    }
  }
  needs(kept > 0, "The source holds none of these properties.");
}

const values: Rule = {
  name: "values",
  summary: "a value keeps its type and content or is turned down, never altered",
  check: (context) => ensureKept(context, VALUES),
};

const propertyNames: Rule = {
  name: "property-names",
  summary: "a property's name is data, never a path or an operator",
  check: (context) =>
    ensureKept(
      context,
      PROPERTY_NAMES.map((name) => [name, `value of ${name}`]),
    ),
};

export const VALUE_RULES = [values, propertyNames];
