import type { InputFile, Output, OutputChild } from "../../../../../connectors/sdk/sequencer.js";
import { quote } from "../../../../../model/error.js";
import { attributeOf, type XmlEvent, type XmlOpen } from "../../../../../model/xml/events.js";
import { elementsOf } from "../../../../../model/xml/tree.js";
import type { TableOptions } from "../table/options.js";
import type { TableCell, TableRow } from "../table/row.js";
import { readTable } from "../table/table.js";
import { readSharedStrings, readStyles, toCell, type Workbook } from "./cells.js";
import { linkOf, type MainPart } from "./package.js";

type Warn = (message: string) => void;

export async function readWorkbook(main: MainPart, file: InputFile, options: TableOptions): Promise<Output> {
  const { office, root, links } = main;
  const strings = links.find(({ kind }) => kind === "sharedStrings");
  const styles = links.find(({ kind }) => kind === "styles");
  const is1904 = elementsOf(root, "workbookPr").some((flags) =>
    /^(1|true)$/.test(attributeOf(flags, "date1904") ?? ""),
  );

  const workbook: Workbook = {
    strings: strings ? await readSharedStrings(office.events(strings.part)) : [],
    styles: styles ? readStyles(await office.tree(styles.part)) : [],
    dateSystem: is1904 ? 1904 : 1900,
  };
  const sheets = elementsOf(elementsOf(root, "sheets")[0], "sheet");

  async function* sheetNodes(): AsyncIterable<OutputChild> {
    for (const sheet of sheets) {
      const name = attributeOf(sheet, "name") ?? "";
      const warn: Warn = (message) => file.warn(`Sheet ${quote(name)}: ${message}`);
      const rows = readRows(office.events(linkOf(sheet, links).part), workbook, warn);

      const table = await readTable({ rows, file, options, warn, delimited: false, usualMark: "." });
      const hidden = (attributeOf(sheet, "state") ?? "visible") !== "visible";
      yield { ...table, name, type: "office:sheet", properties: { ...table.properties, hidden } };
    }
  }

  return { type: "office:workbook", properties: { sheetCount: sheets.length }, children: sheetNodes() };
}

async function* readRows(
  events: AsyncIterable<XmlEvent>,
  workbook: Workbook,
  warn: Warn,
): AsyncIterable<TableRow[]> {
  const open: string[] = [];
  let line = 0;
  let cells: TableCell[] = [];
  let cell: XmlOpen | undefined;
  let stored = "";
  let hasFormula = false;

  for await (const event of events) {
    if (event.type === "open") {
      open.push(event.local);
      if (event.local === "row") line = Number(attributeOf(event, "r") ?? line + 1);
      if (event.local === "c") [cell, stored, hasFormula] = [event, "", false];
      if (event.local === "f") hasFormula = true;
    } else if (event.type === "text") {
      if (open.at(-1) === "v" || (open.at(-1) === "t" && open.at(-2) !== "rPh")) stored += event.text;
    } else if (open.pop() === "row") {
      // Formatted but empty cells can run to the sheet's last column.
      yield [{ line, cells: cells.slice(0, cells.findLastIndex((value) => value !== "") + 1) }];
      cells = [];
    } else if (event.local === "c" && cell) {
      const type = attributeOf(cell, "t") ?? "n";
      if (hasFormula && stored === "" && type !== "str") {
        warn(
          "Some formulas have no saved result, and are read as empty. Open and save the file in a spreadsheet program.",
        );
      }

      const column = columnOf(attributeOf(cell, "r")) ?? cells.length;
      while (cells.length < column) cells.push("");
      cells[column] = toCell(type, Number(attributeOf(cell, "s") ?? 0), stored, workbook);
    }
  }
}

/** 0 for `A7`, 27 for `AB7`. */
function columnOf(reference = ""): number | undefined {
  const letters = /^[A-Z]{1,3}/.exec(reference)?.[0];
  return letters === undefined
    ? undefined
    : Buffer.from(letters).reduce((sum, code) => sum * 26 + code - 64, 0) - 1;
}
