import fc from "fast-check";
import { expect, it } from "vitest";
import { parseKey, printKey } from "../../model/key.js";
import {
  BUILT_IN_NAMESPACES,
  checkName,
  compareText,
  contractNames,
  expandName,
  splitName,
} from "../../model/name.js";
import { Path } from "../../model/path.js";
import { absolutePaths, fails, law, names } from "./arbitraries.js";

const JCR = "http://www.jcp.org/jcr/1.0";

it.each(["", ".", "..", "a/b", "a\0", "\udc00"])("refuses the name %j", (text) => {
  expect(() => checkName(text)).toThrow(fails("invalid", "cannot be a name"));
});

it("orders text as its UTF-8 bytes are ordered", () => {
  law(names, names, (a, b) => {
    expect(Math.sign(compareText(a, b))).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)));
  });
});

it("sees a prefix only if it is registered", () => {
  expect(splitName("jcr:a:b", BUILT_IN_NAMESPACES)).toEqual({ prefix: "jcr", uri: JCR, local: "a:b" });
  for (const local of ["12:30.log", ":x", "jcr:", "jcr"]) {
    expect(splitName(local, BUILT_IN_NAMESPACES)).toEqual({ prefix: "", uri: "", local });
  }
});

it("contracts every name that it expands", () => {
  law(names, (name) => {
    expect(contractNames(expandName(name, BUILT_IN_NAMESPACES), BUILT_IN_NAMESPACES)).toBe(name);
    expect(expandName(`jcr:${name}`, BUILT_IN_NAMESPACES)).toBe(`{${JCR}}${name}`);
  });
});

it("takes {uri}local in a path for a registered URI, and other braces as they are", () => {
  const path = Path.parse(`/{${JCR}}system[2]/{urn:other}a/{}b/{open`, BUILT_IN_NAMESPACES);
  expect(String(path)).toBe("/jcr:system[2]/{urn:other}a/{}b/{open");
});

it("reads back a key made from any id, even one that looks like a path", () => {
  law(fc.string({ unit: fc.constantFrom(..."/\\:a[]."), minLength: 1 }), (id) => {
    expect(parseKey(printKey({ source: "shop", id }))).toEqual({ source: "shop", id });
  });
});

it("reads back a key made from any path", () => {
  law(absolutePaths, (path) => {
    expect(parseKey(printKey({ source: "docs", path }))).toEqual({ source: "docs", path });
  });
});

it.each(["", "docs", ":id", "docs:", "docs:\\", "docs:/../secret"])("refuses the key %j", (key) => {
  expect(() => parseKey(key)).toThrow(fails("invalid"));
});
