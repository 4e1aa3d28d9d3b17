import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { derivedFrom, isOffLimits } from "../../../gateway/features/sequencers/derivations.js";
import { InputPattern } from "../../../gateway/features/sequencers/pattern.js";
import { outputPathOf, sequencersSchema } from "../../../gateway/features/sequencers/rule.js";
import { Path } from "../../../model/path.js";

const routes = (...pairs) =>
  sequencersSchema.parse(pairs.map(([input, output]) => ({ sequencer: "csv", input, output })));
const inputsOf = (rules, path) => derivedFrom(rules, "default", Path.parse(path)).map(String);

describe("an input glob", () => {
  it.each([
    ["/d/**/*.csv", "/d/a.csv", true],
    ["/d/**/*.csv", "/d/x/y/A.CSV", true],
    ["/d/**/*.csv", "/d/x\ny/a\\b.csv", true],
    ["/d/**/*.csv", "/d/.git/a.csv", false],
    ["/d/**/*.csv", "/d/._a.csv", false],
    ["/d/**/*.csv", "/dd/a.csv", false],
    ["/d/*.{csv,tsv}", "/d/a.tsv", true],
    ["/d/*.csv", "/d/x/a.csv", false],
    ["/old (2)/a (1).csv", "/old (2)/a (1).csv", true],
    ["/\\[id\\]/*.csv", "/[id]/a.csv", true],
    ["/d/!(~$*).xlsx", "/d/~$a.xlsx", false],
    ["/d/!(~$*).xlsx", "/d/a.xlsx", true],
  ])("%j on %j is %s", (glob, path, matches) => {
    expect(new InputPattern(glob).matches(Path.parse(path))).toBe(matches);
  });

  it("never keeps a scan from a folder that holds a match", () => {
    const step = fc.constantFrom("a", "*", "**", ".h", "{a,b/a}", "{.h,b}", "[.]h");
    const name = fc.constantFrom("a", "b", ".h");
    fc.assert(
      fc.property(
        fc.array(step, { minLength: 1, maxLength: 3 }),
        fc.array(name, { minLength: 1, maxLength: 4 }),
        (steps, names) => {
          const [pattern, path] = [new InputPattern(`/${steps.join("/")}`), Path.of(...names)];
          const folders = pattern.matches(path) ? path.parent.pathsFromRoot().slice(pattern.base.depth) : [];
          expect(folders.filter((folder) => !pattern.mayMatchBelow(folder))).toEqual([]);
        },
      ),
      { numRuns: 2000 },
    );
  });
});

describe("the way from output back to input", () => {
  it("leads from a file's output, and all below it, to the file", () => {
    const rules = routes(["/library/**/*.csv", "/derived"], ["/uploads/*.pdf", "/derived"]);

    expect(outputPathOf(rules[0], Path.parse("/library/hr/pay.csv")).toString()).toBe("/derived/hr/pay.csv");
    expect(inputsOf(rules, "/derived/hr/pay.csv/17")).toEqual(["/library/hr/pay.csv"]);
    expect(inputsOf(rules, "/derived/a.pdf")).toEqual(["/uploads/a.pdf"]);
  });

  it("leads from a folder to the folder it mirrors, and from anything else to nothing", () => {
    const rules = routes(["/library/**/*.csv", "/derived"]);

    expect(inputsOf(rules, "/derived/hr")).toEqual(["/library/hr"]);
    expect([inputsOf(rules, "/derived"), inputsOf(rules, "/library/a.csv")]).toEqual([[], []]);
    expect(derivedFrom(rules, "other", Path.parse("/derived/a.csv"))).toEqual([]);
  });

  it("names every candidate where rules share an output, and the first input of a chain", () => {
    const rules = routes(["/a/*.csv", "/out"], ["/b/*.csv", "/out"], ["/out/**/*.bin", "/more"]);

    expect(inputsOf(rules, "/out/x.csv/1")).toEqual(["/a/x.csv", "/b/x.csv"]);
    expect(inputsOf(rules, "/more/x.csv/y.bin")).toEqual(["/out/x.csv/y.bin", "/a/x.csv", "/b/x.csv"]);
  });
});

describe("output", () => {
  it("is input only to another rule whose glob starts inside it", () => {
    const rules = routes(["/**/*.zip", "/out"], ["/**/*.csv", "/rows"], ["/out/**/*.csv", "/inner"]);
    expect(rules.map((rule) => isOffLimits(rules, rule, Path.parse("/out/a.zip/b.csv")))).toEqual([
      true,
      true,
      false,
    ]);
  });
});
