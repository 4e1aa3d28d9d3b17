import { printJson } from "../../model/plain-json.js";
import { escapeControls } from "../../model/text/controls.js";

/** Plain JSON on one line, with nothing in it that a terminal would obey. */
export function jsonLine(value: unknown): string {
  return escapeControls(printJson(value));
}
