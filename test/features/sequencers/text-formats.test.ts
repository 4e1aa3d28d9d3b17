import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { sequence } from "./sequence.js";

const XS = "http://www.w3.org/2001/XMLSchema";
const nodesOf = async (...args) => (await sequence(...args)).nodes;

describe("JSON and YAML", () => {
  const TREE = {
    "/": { $type: "data:object", id: 9007199254740993n, zip: "007", tags: ["a", "b"] },
    "/items": { $type: "data:list" },
    "/items/1": { $type: "data:object", name: "Zoë" },
    "/items/2": { $type: "data:value", value: 3 },
    "/%2Fpets": { $type: "data:object", get: null },
  };
  const JSON_TEXT =
    '{"id":9007199254740993,"zip":"007","tags":["a","b"],"items":[{"name":"Zoë"},3],"/pets":{"get":null}}';

  it("make nodes of objects, and properties of plain values", async () => {
    const yaml =
      "id: 9007199254740993\nzip: 007\ntags: [a, b]\nitems:\n  - name: Zoë\n  - 3\n/pets: { get: }\n";
    expect(await nodesOf("json", JSON_TEXT)).toEqual(TREE);
    expect(await nodesOf("yaml", iconv.encode(yaml, "utf-16le", { addBOM: true }))).toEqual(TREE);
  });

  it("keep objects as properties below the given depth", async () => {
    const nodes = await nodesOf("json", '[{"address":{"city":"Köln"}}]', { options: { depth: 1 } });
    expect(nodes["/1"].address).toEqual({ city: "Köln" });
  });

  it("number the documents of a YAML stream and the lines of a .jsonl file", async () => {
    expect((await nodesOf("yaml", "a: 1\n---\na: 2\n"))["/2"].a).toBe(2);
    expect((await nodesOf("json", '{"a":1}\n\n{"a":2}\n', { name: "x.jsonl" }))["/2"].a).toBe(2);
  });

  it("say where a truncated file stops", async () => {
    await expect(sequence("json", JSON_TEXT.slice(0, 22))).rejects.toThrow(/file\.json:1:23: .*file ends/);
    await expect(sequence("json", '{"a":1}\n{"a":', { name: "x.jsonl" })).rejects.toThrow(/x\.jsonl:2:6: /);
  });
});

describe("XML", () => {
  it("makes a node of each element, with attributes and single text children as properties", async () => {
    const xml =
      '<shelf xmlns:x="urn:x"><book id="007"><title> A &amp; B </title><x:tag>a</x:tag><x:tag>b</x:tag></book><book>Very <b>new</b></book></shelf>';
    const nodes = await nodesOf("xml", xml);

    expect(nodes["/shelf/book"]).toEqual({ $type: "xml:element", id: "007", title: "A & B" });
    expect(nodes["/shelf/book/x:tag[2]"]).toMatchObject({ "xml:text": "b", "xml:namespace": "urn:x" });
    expect(nodes["/shelf/book[2]"]["xml:text"]).toBe("Very new");
  });

  it("fails on a truncated file", async () => {
    await expect(sequence("xml", "<a><b>")).rejects.toThrow(/file\.xml:1:6: .*cut short/);
  });
});

describe("an XML Schema", () => {
  it("gives its elements, types and imports", async () => {
    const nodes = await nodesOf(
      "xsd",
      `<xs:schema xmlns:xs="${XS}" xmlns:t="urn:t" targetNamespace="urn:t">
        <xs:import namespace="urn:o" schemaLocation="o.xsd"/>
        <xs:simpleType name="Size"><xs:restriction base="xs:string">
          <xs:enumeration value="S"/><xs:enumeration value="M"/><xs:maxLength value="2"/>
        </xs:restriction></xs:simpleType>
        <xs:element name="order"><xs:annotation><xs:documentation>One order</xs:documentation></xs:annotation>
          <xs:complexType><xs:complexContent><xs:extension base="t:Base">
            <xs:choice><xs:element name="size" type="t:Size" minOccurs="0" maxOccurs="unbounded"/></xs:choice>
            <xs:attribute name="id" use="required"/>
          </xs:extension></xs:complexContent></xs:complexType>
        </xs:element>
      </xs:schema>`,
    );

    expect(nodes).toMatchObject({
      "/": { $type: "xs:schema", targetNamespace: "urn:t" },
      "/import": { $type: "xs:import", namespace: "urn:o", schemaLocation: "o.xsd" },
      "/Size": {
        $type: "xs:simpleType",
        base: "string",
        baseNamespace: XS,
        enumeration: ["S", "M"],
        maxLength: 2,
      },
      "/order": { $type: "xs:element", base: "Base", derivation: "extension", documentation: "One order" },
      "/order/size": {
        type: "Size",
        typeNamespace: "urn:t",
        compositor: "choice",
        minOccurs: 0,
        maxOccurs: "unbounded",
      },
      "/order/id": { $type: "xs:attribute", use: "required" },
    });
  });

  it.each(["xsd", "wsdl"])("is not confused with other XML, nor is %s", async (format) => {
    await expect(sequence(format, "<html/>")).rejects.toThrow(/its root is "\{\}html"/);
  });
});

describe("a WSDL file", () => {
  it("gives its services, ports, bindings, operations, messages and types", async () => {
    const nodes = await nodesOf(
      "wsdl",
      `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:s="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:t="urn:t">
        <types><schema xmlns="${XS}"><element name="City" type="string"/></schema></types>
        <message name="Ask"><part name="body" element="t:City"/></message>
        <portType name="Weather"><operation name="Forecast"><input message="t:Ask"/><fault name="f" message="t:Oops"/></operation></portType>
        <binding name="Weather" type="t:Weather"><s:binding style="rpc"/><operation name="Forecast"><s:operation soapAction="go"/></operation></binding>
        <service name="Sky"><port name="Main" binding="t:Weather"><s:address location="http://example.com/sky"/></port></service>
      </definitions>`,
    );

    expect(nodes).toMatchObject({
      "/services/Sky/Main": { $type: "wsdl:port", binding: "Weather", location: "http://example.com/sky" },
      "/bindings/Weather": { $type: "wsdl:binding", type: "Weather", style: "rpc", protocol: "soap" },
      "/bindings/Weather/Forecast": { $type: "wsdl:bindingOperation", soapAction: "go" },
      "/portTypes/Weather/Forecast": {
        $type: "wsdl:operation",
        name: "Forecast",
        input: "Ask",
        faults: ["Oops"],
      },
      "/messages/Ask/body": { $type: "wsdl:part", element: "City", elementNamespace: "urn:t" },
      "/types/schema/City": { $type: "xs:element", type: "string" },
    });
  });
});

describe("a CND file", () => {
  it("gives its types and their definitions", async () => {
    const cnd =
      "<c='urn:c'>\n[c:car] > nt:base orderable\n - c:rating (long) mandatory < '[1,5]'\n + * (c:wheel) sns";
    expect(await nodesOf("cnd", cnd)).toMatchObject({
      "/": { namespaces: { c: "urn:c" } },
      "/c:car": { $type: "cnd:nodeType", supertypes: ["nt:base"], orderable: true },
      "/c:car/c:rating": { $type: "cnd:property", type: "long", mandatory: true, constraints: ["[1,5]"] },
      "/c:car/*": { $type: "cnd:child", requiredTypes: ["c:wheel"], sameNameSiblings: true },
    });
  });
});

describe("Java source", () => {
  const SOURCE = `package shop.web;
    import java.util.*;
    import static java.lang.Math.max;
    @Path("/cart") public final class Cart<T> extends Base implements Sized, Comparable<Cart<T>> {
      private static int count = 0, sizes[];
      Cart(int size) throws Full {}
      @Get(path = "/all", cached = true) public Map<String, /* any */ T> all(@Valid final String name, int... ids) {
        class Local {}
        return null;
      }
      void all() {}
      enum State { OPEN, PAID; boolean done() { return false; } }
      record Line(String item, int count) { Line {} }
      interface Sized extends A, B { int MAX = 9; default int size() { return 0; } }
      @interface Get { String path() default "/"; }
    }`;

  it("gives its package, types, members and annotations", async () => {
    const nodes = await nodesOf("java", SOURCE);

    expect(nodes).toMatchObject({
      "/": { package: "shop.web", imports: ["java.util.*", "java.lang.Math.max"] },
      "/Cart": {
        kind: "class",
        modifiers: ["public", "final"],
        annotations: ["Path"],
        extends: ["Base"],
        line: 4,
      },
      "/Cart/@Path": { $type: "java:annotation", values: { value: '"/cart"' } },
      "/Cart/count": { $type: "java:field", type: "int", value: "0", modifiers: ["private", "static"] },
      "/Cart/sizes": { type: "int[]" },
      "/Cart/Cart": { $type: "java:constructor", parameterTypes: ["int"], throws: ["Full"] },
      "/Cart/all": {
        $type: "java:method",
        returnType: "Map<String, T>",
        parameterTypes: ["String", "int..."],
      },
      "/Cart/all/@Get": { values: { path: '"/all"', cached: "true" } },
      "/Cart/all/name": { $type: "java:parameter", annotations: ["Valid"] },
      "/Cart/all[2]": { returnType: "void", parameterTypes: [] },
      "/Cart/State": { kind: "enum", qualifiedName: "shop.web.Cart.State" },
      "/Cart/State/PAID": { $type: "java:enumConstant" },
      "/Cart/State/done": { returnType: "boolean" },
      "/Cart/Line/item": { $type: "java:field", type: "String" },
      "/Cart/Line/Line": { $type: "java:constructor" },
      "/Cart/Sized": { kind: "interface", extends: ["A", "B"] },
      "/Cart/Sized/MAX": { value: "9" },
      "/Cart/Sized/size": { modifiers: ["default"] },
      "/Cart/Get/path": { returnType: "String", default: '"/"' },
    });
    expect(nodes["/Cart"].implements).toEqual(["Sized", "Comparable<Cart<T>>"]);
    expect(nodes["/Cart/all/Local"]).toBeUndefined();
  });

  it("fails with a place, or says that it is cut short", async () => {
    await expect(sequence("java", "class A {\n int = 1; }")).rejects.toThrow(/file\.java:2:\d+: /);
    await expect(sequence("java", "class A { void f() {")).rejects.toThrow(/cut short/);
  });
});
