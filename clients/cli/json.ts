import { printJson } from "../../model/plain-json.js";
import { visible } from "./output.js";

/** Plain JSON on one line, with nothing in it that a terminal would obey. */
export function jsonLine(value: unknown): string {
  return visible(printJson(value));
}
