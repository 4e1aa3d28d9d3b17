import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Path } from "../../model/path.js";
import { inScope } from "../../model/scope.js";
import { absolutePaths, fails, identifierPaths, law, names, paths, relativePaths } from "./arbitraries.js";

const parse = (text) => Path.parse(text);
const fields = ({ isAbsolute, segments, identifier }) => ({ isAbsolute, segments, identifier });

describe("parsing and printing", () => {
  it("reads back every path that it prints", () => {
    law(paths, (path) => expect(fields(parse(String(path)))).toEqual(fields(path)));
  });

  it("keeps names exact", () => {
    law(fc.array(names), (list) => expect(parse(String(Path.of(...list))).names).toEqual(list));
  });

  it("takes any text, or calls it invalid", () => {
    law(fc.string({ unit: fc.constantFrom(..."/[].012a\0\ud800") }), (text) => {
      let path;
      try {
        path = parse(text);
      } catch (error) {
        return expect(error).toEqual(fails("invalid"));
      }
      expect(parse(String(path)).equals(path)).toBe(true);
    });
  });

  it.each([
    ["/a[1]", "/a", "a", 1],
    ["/a[12]", "/a[12]", "a", 12],
    ["/photo[2][1]", "/photo[2][1]", "photo[2]", 1],
    ["/[id].tsx", "/[id].tsx", "[id].tsx", 1],
    ["/a[x]", "/a[x]", "a[x]", 1],
    ["/a[-1]", "/a[-1]", "a[-1]", 1],
    ["/a[2]b", "/a[2]b", "a[2]b", 1],
    ["/12:30.log", "/12:30.log", "12:30.log", 1],
    ["/ a%20b ", "/ a%20b ", " a%20b ", 1],
    ["///a//b/", "/a/b", "b", 1],
    ["/", "/", "", 1],
    ["", "", "", 1],
  ])("reads %j as %j", (text, printed, name, index) => {
    const path = parse(text);
    expect([path.toJSON(), path.name, path.index]).toEqual([printed, name, index]);
  });

  it.each(["/a[0]", "/a[01]", "/a[2147483648]", "/..[2]", "/a\0", "/\ud800", "[]"])("refuses %j", (text) => {
    expect(() => parse(text)).toThrow(fails("invalid"));
  });

  it("has stated limits", () => {
    expect(parse("/a".repeat(256)).depth).toBe(256);
    expect(() => parse("/a".repeat(256)).child("a")).toThrow(fails("exhausted", "256"));
    expect(() => parse("a".repeat(32_769))).toThrow(fails("exhausted", "32768"));
  });
});

describe("normalising", () => {
  it.each([
    ["/a/b/c/../d/./e/../..", "/a/b"],
    ["a/b/c/../d/./e/../..", "a/b"],
    ["/a/../b/../c/../", "/"],
    ["a/../b/../c/../", "."],
    ["./././", "."],
    ["", "."],
    ["../../../../../..", "../../../../../.."],
    ["a/../../b", "../b"],
  ])("makes %j into %j", (text, expected) => {
    expect(String(parse(text).normalize())).toBe(expected);
  });

  it("is done after one pass, and does not change where a path leads", () => {
    const base = parse("/1/2/3/4/5/6");
    law(relativePaths, (path) => {
      expect(path.normalize().isNormalized).toBe(true);
      expect(String(base.resolve(path.normalize()))).toBe(String(base.resolve(path)));
    });
  });

  it("knows a path with a dot in it is not normalised", () => {
    for (const text of ["/.", "/..", "a/.."]) expect(parse(text).isNormalized).toBe(false);
  });

  it("refuses to climb above the root, or to call a relative path canonical", () => {
    expect(() => parse("/a/../../../..").normalize()).toThrow(fails("invalid", "above the root"));
    expect(() => parse("a").canonicalize()).toThrow(fails("invalid", "not absolute"));
  });
});

describe("relativeTo and resolve", () => {
  it("undo each other, through text too", () => {
    law(absolutePaths, absolutePaths, (path, start) => {
      const steps = path.relativeTo(start);
      expect([steps.isAbsolute, steps.isNormalized]).toEqual([false, true]);
      expect(fields(start.resolve(String(steps)))).toEqual(fields(path));
    });
  });

  it.each([
    ["/a/b/c/d", "/a/e/f", "../../b/c/d"],
    ["/a/b/c/d", "/e/f", "../../a/b/c/d"],
    ["/a", "/a", "."],
    ["/a/./b/../c", "/a/x/..", "c"],
  ])("leads to %s from %s by %s", (path, start, expected) => {
    expect(String(parse(path).relativeTo(parse(start)))).toBe(expected);
  });

  it.each([
    ["/a/b/c/d", "../../e/f", "/a/b/e/f"],
    ["/a/b/c/d/e/f", "../../../../../..", "/"],
    ["/a/b/c/d/e/f", "../x/../y/../z/..", "/a/b/c/d/e"],
  ])("resolves from %s by %s to %s", (start, steps, expected) => {
    expect(String(parse(start).resolve(steps))).toBe(expected);
  });

  it("needs an absolute base and relative steps", () => {
    expect(() => parse("a").resolve("b")).toThrow(fails("invalid"));
    expect(() => parse("/a").resolve("/b")).toThrow(fails("invalid"));
    expect(() => parse("/a").relativeTo(parse("b"))).toThrow(fails("invalid"));
  });
});

describe("ancestors", () => {
  const lineOf = (path) => path.pathsFromRoot().map(String);

  it("are the paths from the root, by whole segments", () => {
    law(absolutePaths, absolutePaths, (a, b) => {
      const isAbove = lineOf(b).includes(String(a));
      const isStrictly = isAbove && String(a) !== String(b);
      expect([a.isAtOrAbove(b), b.isAtOrBelow(a)]).toEqual([isAbove, isAbove]);
      expect([a.isAncestorOf(b), b.isDescendantOf(a)]).toEqual([isStrictly, isStrictly]);
      expect(inScope({ path: a, depth: 1 }, b)).toBe(lineOf(b).slice(-2).includes(String(a)));
    });
    expect(lineOf(parse("/a/b[2]"))).toEqual(["/", "/a", "/a/b[2]"]);
  });

  it("have a deepest one in common", () => {
    law(absolutePaths, absolutePaths, (a, b) => {
      expect(String(a.commonAncestor(b))).toBe(lineOf(a).findLast((text) => lineOf(b).includes(text)));
    });
  });

  it("include a child's parent, and the root has none", () => {
    law(absolutePaths, names, (path, name) => expect(path.child(name, 2).parent.equals(path)).toBe(true));
    expect(Path.root.parent).toBeUndefined();
  });

  it.each([-1, 3, 0.5])("have no degree %d at depth 2", (degree) => {
    expect(() => parse("/a/b").ancestor(degree)).toThrow(fails("invalid"));
  });

  it("carry their descendants along when they move", () => {
    law(absolutePaths, absolutePaths, absolutePaths, (from, to, { segments }) => {
      expect(from.append(segments).rebase(from, to).equals(to.append(segments))).toBe(true);
    });
    expect(() => parse("/ab").rebase(parse("/a"), Path.root)).toThrow(fails("invalid"));
  });
});

describe("subpaths", () => {
  it("join up to the whole again", () => {
    law(absolutePaths, fc.nat(), (path, seed) => {
      const cut = seed % (path.depth + 1);
      expect(path.subpath(0, cut).append(path.subpath(cut).segments).equals(path)).toBe(true);
      expect(path.subpath(cut).isAbsolute).toBe(cut === 0);
    });
  });

  it("must lie within the path", () => {
    expect(parse("/a/b").subpath(0, 0).isRoot).toBe(true);
    expect(() => parse("/a/b").subpath(2, 1)).toThrow(fails("invalid"));
    expect(() => parse("/a/b").subpath(0, 3)).toThrow(fails("invalid"));
  });
});

describe("ordering", () => {
  it("is total, and agrees with equality", () => {
    law(paths, paths, paths, (...three) => {
      const [a, b, c] = three.sort((x, y) => x.compare(y));
      expect(Math.max(a.compare(b), b.compare(c), a.compare(c))).toBeLessThanOrEqual(0);
      expect(Math.sign(a.compare(b)) + Math.sign(b.compare(a))).toBe(0);
      expect([a.compare(b) === 0, a.equals(b)]).toEqual([String(a) === String(b), String(a) === String(b)]);
    });
  });

  it("keeps a subtree together, counts indexes as numbers, and goes by code point", () => {
    const sorted = ["/", "/B", "/a", "/a/z", "/a[2]", "/a[10]", "/a b", "/\uffff", "/😀", "a", "[a]"];
    const shuffled = sorted.toReversed().map(parse);
    expect(shuffled.sort((a, b) => a.compare(b)).map(String)).toEqual(sorted);
  });
});

describe("identifier paths", () => {
  it("are absolute and normalised, and nobody's ancestor or descendant", () => {
    law(identifierPaths, paths, (id, other) => {
      expect([id.isAbsolute, id.isNormalized, id.isRoot, id.parent]).toEqual([true, true, false, undefined]);
      expect([id.isAncestorOf(other), other.isAncestorOf(id)]).toEqual([false, false]);
    });
  });

  it("keep slashes and brackets in their key, and cannot be extended", () => {
    const id = parse("[docs:/a/b[2]]");
    expect(id.identifier).toBe("docs:/a/b[2]");

    for (const use of [
      () => id.child("a"),
      () => id.resolve("a"),
      () => id.subpath(0),
      () => id.relativeTo(Path.root),
    ]) {
      expect(use).toThrow(fails("invalid", "identifier"));
    }
  });
});
