import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { GraftwayError } from "../../../model/error.js";
import { isName } from "../../../model/name.js";
import {
  bareChild,
  bareNodeType,
  bareProperty,
  PROPERTY_TYPES,
  QUERY_OPERATORS,
  VERSION_ACTIONS,
} from "../../../model/types/definition.js";
import { MAX_CND_LENGTH, parseCnd } from "../../../model/types/parse-cnd.js";
import { printCnd } from "../../../model/types/print-cnd.js";
import { standardTypes } from "../../../model/types/standard.js";

const CARS = String.raw`<car = 'urn:cars'>

[car:Car] > nt:unstructured, mix:title orderable noquery primaryitem car:model {mode:desc 'A car'}
  - car:model (string) = 'T', 'A' mandatory autocreated protected multiple nofulltext noqueryorder version
  - car:year (string) queryops '=, LIKE' < '(19|20)\d{2}'
  - car:rating (long) < '[1,5]'
  + car:part (car:Part, mix:title) = car:Part mandatory sns abort
  + * (nt:base)
`;

const firstType = (text) => parseCnd(text).types[0];
const property = (text) => firstType(`[t] - p ${text}`).properties[0];

describe("parseCnd", () => {
  it("reads every attribute", () => {
    expect(parseCnd(CARS)).toEqual({
      namespaces: [{ prefix: "car", uri: "urn:cars" }],
      types: [
        {
          ...bareNodeType("car:Car"),
          supertypes: ["nt:unstructured", "mix:title"],
          orderable: true,
          queryable: false,
          primaryItem: "car:model",
          extensions: [{ name: "mode:desc", value: "A car" }],
          properties: [
            {
              ...bareProperty("car:model"),
              defaults: ["T", "A"],
              mandatory: true,
              autoCreated: true,
              protected: true,
              multiple: true,
              fullTextSearchable: false,
              queryOrderable: false,
              onParentVersion: "version",
            },
            { ...bareProperty("car:year"), queryOperators: ["=", "LIKE"], constraints: ["(19|20)\\d{2}"] },
            { ...bareProperty("car:rating"), type: "long", constraints: ["[1,5]"] },
          ],
          children: [
            {
              ...bareChild("car:part"),
              requiredTypes: ["car:Part", "mix:title"],
              defaultType: "car:Part",
              mandatory: true,
              sameNameSiblings: true,
              onParentVersion: "abort",
            },
            bareChild("*"),
          ],
        },
      ],
    });
  });

  it("reads short keywords, any case, comments and tight spacing as the long form", () => {
    const short = String.raw`/* cars */ <car="urn:cars">[car:Car]>nt:unstructured,mix:title O nq!car:model{mode:desc A car}
      -car:model=T,A m a p*nof nqord VERSION// the name
      -'{urn:cars}year'(STRING)<"(19|20)\\d{2}" qop 'like,='
      +car:part(car:Part,mix:title)=car:Part man multiple ABORT +* -car:rating(Long)<'[1,5]'`;
    expect(parseCnd(short)).toEqual(parseCnd(CARS));
  });

  it("tells a namespace after a property from a constraint", () => {
    const { namespaces, types } = parseCnd("[a] - p <b = 'urn:b'> [b:c] - q < 'b' = 'b' <c = urn://c>");
    expect(namespaces.map(({ uri }) => uri)).toEqual(["urn:b", "urn://c"]);
    expect(types.map(({ properties: [{ constraints }] }) => constraints)).toEqual([[], ["b"]]);
  });

  it("keeps values without quotes whole", () => {
    const values = ["-1", "2.5", "2024-01-02T03:04:05+01:00", "/a/b"];
    expect(property(`= ${values.join(", ")}`).defaults).toEqual(values);
  });

  it("reads Java's escapes, and leaves those of patterns alone", () => {
    expect(property(String.raw`= 'it\'s\t\u00e9', "\d\.\b\\"`).defaults).toEqual(["it's\té", "\\d\\.\\b\\"]);
  });

  it("notes what ? leaves open, and gives it the default", () => {
    const variants = ["constraints", "defaults", "mandatory", "onParentVersion", "queryOperators", "type"];
    expect(property("(?) = ? mandatory? OPV? qop ? < ?")).toEqual({ ...bareProperty("p"), variants });
  });

  it("takes JCR 1.0's primary keyword on an item", () => {
    expect(firstType("[t] - a + b primary mandatory").primaryItem).toBe("b");
  });

  it.each([
    [
      "Just some words.",
      "1:1: expected a node type such as [my:type], or a namespace such as <my='uri'>, not \"Just\"",
    ],
    ["[a", '1:3: expected "]" after the type\'s name, but the file ends'],
    ["[a]\r\n  - p (strnig)", /2:8: expected a property type .* Did you mean "string"\?/],
    ["[a]\n  - p (long) mandatroy", /2:14: expected a property's keyword .* Did you mean "mandatory"\?/],
    ["[a] - p = 'x\n- q = 'y'", /2:8: .* Is the quote on line 1 closed\?/],
    ["[a] - p = 'x", "1:11: this string has no closing quote"],
    ["[a] - p = ‘x’", "Use straight quotes"],
    ["[a] /* note", '1:5: this comment has no closing "*/"'],
    ["[a] {note", '1:5: this vendor extension has no closing "}"'],
    ["[a] - p copy abort", '1:14: "abort" sets onParentVersion of p a second time'],
    ["[a] - p qop '=, ~'", 'expected one of = <> < <= > >= LIKE, not "~"'],
    ["[a] ! p - q primary", "1:13: a already has a primary item"],
    ["[a] [a]", '1:6: the type "a" is defined twice'],
    ["<a='x'> <a='y'>", '1:10: the prefix "a" already stands for "x"'],
    ["['a/b']", '1:2: "a/b" cannot be a name'],
  ])("says where and why it refuses %j", (text, message) => {
    expect(() => parseCnd(text)).toThrow(message);
  });

  it("answers a damaged file with an error that has a place, or with types that print", () => {
    const edits = fc.array(fc.tuple(fc.nat(CARS.length), fc.nat(8), fc.string({ maxLength: 3 })), {
      maxLength: 4,
    });
    const check = (changes) => {
      const text = changes.reduce((t, [at, cut, put]) => t.slice(0, at) + put + t.slice(at + cut), CARS);
      let document;
      try {
        document = parseCnd(text, "cars.cnd");
      } catch (error) {
        expect(error).toBeInstanceOf(GraftwayError);
        expect(error.message).toMatch(/^cars\.cnd:\d+:\d+: /);
        return;
      }
      expect(parseCnd(printCnd(document))).toEqual(document);
    };
    fc.assert(fc.property(edits, check), { numRuns: 3000 });
  });

  it("takes the longest tokens that fit its limit, and refuses more", () => {
    const length = MAX_CND_LENGTH - 20;
    expect(firstType(`[${"a".repeat(length)}]`).name).toHaveLength(length);
    expect(property(`= '${"\\d".repeat(length / 2)}'`).defaults[0]).toHaveLength(length);
    expect(() => parseCnd(" ".repeat(MAX_CND_LENGTH + 1))).toThrow("Split it");
  });
});

describe("printCnd", () => {
  it("writes keywords in full and leaves defaults out", () => {
    expect(printCnd(parseCnd(CARS))).toBe(CARS);
  });

  it("writes what parseCnd reads back as equal", () => {
    const awkward = fc.string({ unit: fc.constantFrom(..."\\'\"nu0d\r\n{}?*/:-é ") });
    const text = fc.oneof(awkward, fc.string({ unit: "binary" }), fc.constantFrom("mixin", "m", "*", "a:b"));
    const name = text.filter(isName);
    const few = (item, minLength = 0) => fc.array(item, { minLength, maxLength: 3 });
    const optional = (item) => fc.option(item, { nil: undefined });
    const flags = (...fields) => Object.fromEntries(fields.map((field) => [field, fc.boolean()]));

    const definition = (bare, attributes, items = {}) => {
      const extensions = few(fc.record({ name: fc.stringMatching(/^[a-z:]+$/), value: text }));
      const variants = fc.subarray(Object.keys(attributes).sort());
      return fc.record({ name, ...attributes, ...items, extensions, variants }).map((made) => {
        const defaults = made.variants.map((field) => [field, bare(made.name)[field]]);
        return { ...made, ...Object.fromEntries(defaults) };
      });
    };

    const item = {
      ...flags("mandatory", "autoCreated", "protected"),
      onParentVersion: fc.constantFrom(...VERSION_ACTIONS),
    };
    const properties = definition(bareProperty, {
      ...item,
      ...flags("multiple", "fullTextSearchable", "queryOrderable"),
      type: fc.constantFrom(...PROPERTY_TYPES),
      defaults: few(text),
      constraints: few(text),
      queryOperators: fc.subarray([...QUERY_OPERATORS]),
    });
    const children = definition(bareChild, {
      ...item,
      ...flags("sameNameSiblings"),
      requiredTypes: few(name, 1),
      defaultType: optional(name),
    });
    const types = definition(
      bareNodeType,
      {
        ...flags("orderable", "mixin", "abstract", "queryable"),
        supertypes: few(name),
        primaryItem: optional(name),
      },
      { properties: few(properties), children: few(children) },
    );
    const documents = fc.record({
      namespaces: fc.uniqueArray(fc.record({ prefix: text, uri: text }), {
        selector: ({ prefix }) => prefix,
        maxLength: 3,
      }),
      types: fc.uniqueArray(types, { selector: (type) => type.name, maxLength: 3 }),
    });

    fc.assert(
      fc.property(documents, (document) => {
        expect(parseCnd(printCnd(document))).toEqual(document);
      }),
      { numRuns: 300 },
    );
  });
});

describe("the standard types", () => {
  const types = new Map(standardTypes().map((type) => [type.name, type]));

  it("name only one another", () => {
    const named = standardTypes().flatMap(({ supertypes, properties, children }) => [
      ...supertypes,
      ...properties.filter(({ type }) => /reference/i.test(type)).flatMap(({ constraints }) => constraints),
      ...children.flatMap(({ requiredTypes, defaultType }) => [...requiredTypes, defaultType ?? "nt:base"]),
    ]);
    expect(named).toContain("mix:referenceable");
    expect(named.filter((name) => !types.has(name))).toEqual([]);
  });

  it("let a file hold its bytes itself or in a jcr:content child", () => {
    expect(types.get("nt:file")).toMatchObject({
      supertypes: expect.arrayContaining(["mix:mimeType", "mix:lastModified"]),
      properties: [{ name: "jcr:data", type: "binary", mandatory: false }],
      children: [{ name: "jcr:content", mandatory: false }],
    });
  });
});
