import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { decimal } from "../../../model/scalar.js";
import { rowsOf, sequence } from "./sequence.js";

const CLEAN = "id,name,price,day\n007,Zoë Müller,1234.50,2024-03-15\n012,José,0.75,2023-12-01\n";
const ROWS = [
  { id: "007", name: "Zoë Müller", price: decimal("1234.50"), day: new Date("2024-03-15") },
  { id: "012", name: "José", price: decimal("0.75"), day: new Date("2023-12-01") },
];

async function read(content, options = {}) {
  const { nodes, warnings } = await sequence("csv", content, { options });
  return { table: nodes["/"], rows: rowsOf(nodes), warnings };
}

async function column(cells, options = {}, delimiter = "\t") {
  const { rows, warnings } = await read(
    ["v", ...cells].map((cell) => `${cell}${delimiter}x\n`).join(""),
    options,
  );
  return { values: rows.map((row) => row.v), warnings };
}

describe("a CSV file", () => {
  it("becomes a numbered node for each row, and says what its columns are", async () => {
    const { nodes, warnings } = await sequence("csv", CLEAN);

    expect(Object.keys(nodes)).toEqual(["/", "/1", "/2"]);
    expect(nodes["/"]).toEqual({
      $type: "table:table",
      columns: ["id", "name", "price", "day"],
      columnTypes: ["string", "string", "decimal", "date"],
      rowCount: 2,
    });
    expect([rowsOf(nodes), warnings]).toEqual([ROWS, []]);
  });

  it.each([
    ["a byte-order mark", `\uFEFF${CLEAN}`],
    ["UTF-16 with tabs", iconv.encode(CLEAN.replaceAll(",", "\t"), "utf-16le", { addBOM: true })],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["no final line break", CLEAN.trimEnd()],
    ["semicolons and decimal commas", CLEAN.replaceAll(",", ";").replaceAll(".", ",")],
    ["thousands points", CLEAN.replaceAll(",", ";").replace("1234.50", "1.234,50").replace("0.75", "0,75")],
    ["bars", CLEAN.replaceAll(",", "|")],
    ["a sep= line", `sep=;\n${CLEAN.replaceAll(",", ";")}`],
    ["quotes after spaces", CLEAN.replace(/[^,\n]+/g, ' "$&"')],
    ["empty rows and a trailing separator", `${CLEAN.replaceAll("\n", ",\n\n")},,,,\n`],
    ["decomposed accents", CLEAN.normalize("NFD")],
  ])("reads the same with %s", async (_, content) => {
    expect(await read(content)).toMatchObject({ rows: ROWS, warnings: [] });
  });

  it.each([
    ["windows-1252", iconv.encode(CLEAN, "windows-1252"), /read as windows-1252/],
    ["a title", `Price list,,,\n,,,\n${CLEAN}`, /Line 3 is taken as the header/],
    ["comments", `# Exported: today\n# Source: shop\n${CLEAN}`, /Line 3 is taken as the header/],
    ["group names", `Who,,Cost,When\n${CLEAN}`, /Line 2 is taken as the header/],
    ["totals", `${CLEAN}Total,,1235.25,\n`, /Line 4 holds totals/],
  ])("reads the same with %s, and says what it assumed", async (_, content, warning) => {
    expect(await read(content)).toMatchObject({ rows: ROWS, warnings: [expect.stringMatching(warning)] });
  });

  it("refuses another code page until the rule names it", async () => {
    const bytes = iconv.encode("name,n\nПривет мир,1\n", "windows-1251");
    await expect(read(bytes)).rejects.toThrow(/file\.csv:2: .*encoding/);
    expect((await read(bytes, { encoding: "windows-1251" })).rows).toEqual([{ name: "Привет мир", n: 1 }]);
  });

  it("keeps a last row that is only named Total", async () => {
    expect((await read("firm,sales\nShell,5\nTotal,7\n")).rows).toHaveLength(2);
  });

  it("names unnamed and repeated columns, and treats every name as data", async () => {
    expect((await read(",a,a,__proto__\nw,x,y,z\n")).rows.map(Object.entries)).toEqual([
      [
        ["column1", "w"],
        ["a", "x"],
        ["a_2", "y"],
        ["__proto__", "z"],
      ],
    ]);
  });

  it("warns of a header that looks like data, and takes the options header and skip", async () => {
    expect((await read("1,a\n2,b\n")).warnings).toEqual([expect.stringMatching(/looks like data/)]);
    expect((await read("1,a\n2,b\n", { header: false })).rows[0]).toEqual({ column1: 1, column2: "a" });
    expect((await read("x,y\na,b\nkg,m\n1,2\n", { header: 2, skip: [3] })).rows).toEqual([{ a: 1, b: 2 }]);
  });

  it("keeps the separator of a single column's text", async () => {
    expect((await read("note\none; two\nthree\nfour\n")).rows[0]).toEqual({ note: "one; two" });
  });

  it("reads an empty file as an empty table", async () => {
    expect((await read("")).table).toMatchObject({ rowCount: 0, columns: [] });
  });

  it.each([
    ["stops inside quotes", 'a,b\n1,2\n3,"fo', /cut short/],
    ["stops inside a row", "a,b,c\n1,2,3\n4,5", /middle of line 3/],
    ["has a row that slipped", 'a,b\n"x\ny",2\n3,4\n5,6,7\n8,9\n', /Line 5 has 3 cells/],
  ])("fails if it %s", async (_, content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });

  it("gives back any text that was written, with any separator", async () => {
    const cell = fc.string({ unit: fc.constantFrom(...'ab,;\t|"\n é') }).map((text) => `x${text}x`);
    const table = fc.array(fc.record({ a: cell, b: cell, c: cell }), { minLength: 1, maxLength: 5 });

    await fc.assert(
      fc.asyncProperty(table, fc.constantFrom(",", ";", "\t", "|"), async (rows, delimiter) => {
        const quoted = (text) =>
          /["\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
        const lines = [["a", "b", "c"], ...rows.map(({ a, b, c }) => [a, b, c])].map((cells) =>
          cells.map(quoted).join(delimiter),
        );
        expect((await read(`${lines.join("\n")}\n`)).rows).toEqual(rows);
      }),
    );
  });
});

describe("a column", () => {
  it.each([
    [
      ["1", "-20"],
      [1, -20],
    ],
    [
      ["1", "9007199254740993"],
      [1, 9007199254740993n],
    ],
    [
      ["1", "1.10", "2e3"],
      [decimal("1"), decimal("1.10"), decimal("2e3")],
    ],
    [
      ["1,234.5", "1,000"],
      [decimal("1234.5"), decimal("1000")],
    ],
    [
      ["TRUE", "false"],
      [true, false],
    ],
    [
      ["31/01/2024", "01/02/2024"],
      [new Date("2024-01-31"), new Date("2024-02-01")],
    ],
    [
      ["1/31/2024 1:05 PM", "2024-02-01T10:00:00+02:00"],
      [new Date("2024-01-31T13:05Z"), new Date("2024-02-01T08:00Z")],
    ],
    [
      ["1", ""],
      [1, undefined],
    ],
  ])("of %j gets its natural type", async (cells, values) => {
    expect(await column(cells)).toEqual({ values, warnings: [] });
  });

  it.each([
    [["120", "007"]],
    [["1", "12345678901234567890"]],
    [["+4930123456"]],
    [["2310009E13"]],
    [["2024-02-30"]],
    [["NA", "DE"]],
  ])("of %j stays text", async (cells) => {
    expect(await column(cells)).toEqual({ values: cells, warnings: [] });
  });

  it.each([
    [["1,234"], /decimal or a thousands mark/, { decimal: "," }, decimal("1.234")],
    [["01/02/2024"], /day or the month first/, { dateOrder: "mdy" }, new Date("2024-01-02")],
  ])("of %j stays text with a warning, until the rule decides", async (cells, warning, options, value) => {
    expect(await column(cells)).toEqual({ values: cells, warnings: [expect.stringMatching(warning)] });
    expect(await column(cells, options)).toEqual({ values: [value], warnings: [] });
  });

  it("takes the decimal mark from the file's other columns", async () => {
    expect((await read("a;b\n1.234;0,5\n")).rows).toEqual([{ a: 1234, b: decimal("0.5") }]);
    expect((await column(["1.234"], {}, ";")).values).toEqual(["1.234"]);
    expect((await column(["1.234"], {}, ",")).values).toEqual([decimal("1.234")]);
  });

  it("has no value where numbers give way to n/a, and names a cell that spoils it", async () => {
    expect(await column(["1", "n/a"])).toEqual({
      values: [1, undefined],
      warnings: [expect.stringMatching(/line 3/)],
    });
    expect((await column(["1", "2", "about 3"])).warnings).toEqual([
      expect.stringMatching(/"about 3" on line 4/),
    ]);
  });

  it("has the type that the rule declares, or fails at the cell that does not", async () => {
    expect((await column(["007"], { columns: { v: "long" } })).values).toEqual([7]);
    expect((await column(["7"], { columns: { v: "string" } })).values).toEqual(["7"]);
    expect((await column(["45292"], { columns: { v: "date" } })).values).toEqual([new Date("2024-01-01")]);
    await expect(column(["1", "x"], { columns: { v: "long" } })).rejects.toThrow(/Line 3 has "x"/);
  });

  it("never changes a run of digits", async () => {
    const digits = fc.string({ unit: fc.constantFrom(..."0019"), minLength: 1, maxLength: 24, size: "max" });
    await fc.assert(
      fc.asyncProperty(fc.array(digits, { minLength: 1, maxLength: 3 }), async (cells) => {
        expect((await column(cells)).values.map(String)).toEqual(cells);
      }),
    );
  });
});

it.each([
  ["in a cell", CLEAN.replace("0.75", "0.75\0"), ROWS],
  ["at the end", `${CLEAN}\0`, ROWS],
  ["in a tiny file", "a,b\n1\0,2\n", [{ a: 1, b: 2 }]],
])("leaves out a stray NUL %s, and says so", async (_, content, rows) => {
  expect(await read(content)).toMatchObject({ rows, warnings: [expect.stringContaining("NUL")] });
});
