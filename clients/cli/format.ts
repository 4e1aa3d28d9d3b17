import { Path } from "../../model/path.js";
import { printSegment } from "../../model/segment.js";
import { escapeControls } from "../../model/text/controls.js";
import { typed, type Value } from "../../model/value.js";

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const TIME_UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 };
/** A column is not widened past this for the sake of one long cell. */
const MAX_PADDING = 48;

/** Lines with aligned columns. Cells are escaped first, because escapes take up room. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(escapeControls));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, cell] of row.entries()) {
      widths[column] = Math.max(widths[column] ?? 0, Math.min(cell.length, MAX_PADDING));
    }
  }

  const pad = (cell: string, column: number): string => cell.padEnd(widths[column] ?? 0);
  return cells.map((row) => row.map(pad).join("  ").trimEnd());
}

export function formatSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;

  const power = Math.min(Math.floor(Math.log2(bytes) / 10), SIZE_UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(1)} ${SIZE_UNITS[power] ?? ""}`;
}

/** As the configuration would spell it. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds === Infinity) return "forever";
  if (milliseconds === 0) return "0";

  const [unit, length] = Object.entries(TIME_UNITS).find(([, each]) => milliseconds % each === 0) ?? [
    "ms",
    1,
  ];
  return `${milliseconds / length}${unit}`;
}

/** On one line, and so that values of different types do not look alike. */
export function formatValue(value: Value): string {
  const item = typed(value);
  switch (item.type) {
    case "null":
    case "boolean":
    case "long":
      return String(item.value);
    case "double":
      return /^-?\d+$/.test(String(item.value)) ? item.value.toFixed(1) : String(item.value);
    case "string":
      return JSON.stringify(item.value);
    case "date":
      return item.value.toISOString();
    case "binary":
      return item.value.size === undefined ? "binary" : `binary, ${formatSize(item.value.size)}`;
    case "tagged":
      return `${item.tag}(${item.value})`;
    case "list":
      return `[${item.value.map(formatValue).join(", ")}]`;
    case "object": {
      const fields = Object.entries(item.value).map(([name, each]) => `${name}: ${formatValue(each)}`);
      return `{${fields.join(", ")}}`;
    }
    default:
      return `${item.type}(${item.value})`;
  }
}

/** A node's name as it stands in its path: with a sibling index where it needs one. */
export function lastSegment(path: string): string {
  const { last } = Path.parse(path);
  return last ? printSegment(last) : "/";
}
