import { describe, expect, it } from "vitest";
import { BUILT_IN_NAMESPACES } from "../../model/name.js";
import { Path } from "../../model/path.js";
import * as encoding from "../../model/path-encoding.js";
import { absolutePaths, fails, law, names, paths } from "./arbitraries.js";

describe("URL encoding", () => {
  it("reads back every name and path", () => {
    law(names, (name) => expect(encoding.nameFromUrl(encoding.nameToUrl(name))).toBe(name));
    law(paths, (path) => expect(encoding.pathFromUrl(encoding.pathToUrl(path))).toEqual(path));
  });

  it("gives a path that a URL parser leaves alone", () => {
    law(absolutePaths, (path) => {
      const encoded = encoding.pathToUrl(path);
      expect(encoded).toMatch(/^[\w/%.~-]+$/);
      expect(new URL(encoded, "http://localhost").pathname).toBe(encoded);
    });
  });

  it("encodes an index, and takes one that is not encoded", () => {
    expect(encoding.pathToUrl(Path.parse("/a b/100%[2]"))).toBe("/a%20b/100%25%5B2%5D");
    expect(encoding.pathFromUrl("/a+b[2]").last).toEqual({ name: "a+b", index: 2 });
  });

  it.each(["/100%", "/%E9", "/a%2Fb", "%2Fa", "/%00"])("refuses %j", (encoded) => {
    expect(() => encoding.pathFromUrl(encoded)).toThrow(fails("invalid"));
  });
});

describe("JSR-283 encoding", () => {
  it("reads back every name and path", () => {
    law(names, (name) => expect(encoding.nameFromJsr283(encoding.nameToJsr283(name))).toBe(name));
    law(paths, (path) => expect(encoding.pathFromJsr283(encoding.pathToJsr283(path))).toEqual(path));
  });

  it("leaves no character that JCR forbids", () => {
    law(names, (name) => expect(encoding.nameToJsr283(name)).toMatch(/^(jcr:)?[^*/:[\]|]+$/));
  });

  it("keeps indexes and the colon of a registered prefix", () => {
    expect(encoding.pathToJsr283(Path.parse("/jcr:a*|[2]/12:30/p[2][1]"))).toBe(
      "/jcr:a\uf02a\uf07c[2]/12\uf03a30/p\uf05b2\uf05d",
    );
    const path = encoding.pathFromJsr283("/{http://www.jcp.org/jcr/1.0}a\uf02a", BUILT_IN_NAMESPACES);
    expect(String(path)).toBe("/jcr:a*");
  });

  it("refuses a name that would come back as another", () => {
    expect(() => encoding.nameToJsr283("a\uf02a")).toThrow(fails("invalid", "private-use"));
  });
});
