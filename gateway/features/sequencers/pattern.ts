import picomatch from "picomatch";
import { GraftwayError } from "../../../model/error.js";
import { Path } from "../../../model/path.js";

const MAX_GLOB_LENGTH = 1000;

/** A rule's input glob: a fixed folder, and a pattern for the rest, which is the part that output mirrors. */
export class InputPattern {
  readonly base: Path;
  /** How many levels below the base a match can lie. */
  readonly maxDepth: number;
  readonly #isMatch: (text: string) => boolean;
  readonly #namesHidden: boolean;

  constructor(readonly text: string) {
    if (!text.startsWith("/") || text.endsWith("/") || text.length > MAX_GLOB_LENGTH) {
      throw new GraftwayError(
        "invalid",
        'expected a glob for files that starts with "/", such as /docs/**/*.csv',
      );
    }

    const steps = text.split("/").filter((step) => step !== "");
    const firstWild = steps.findIndex((step) => /[*?[{]|[!@+]\(/.test(step.replace(/\\./g, "")));
    const fixed = steps.slice(0, firstWild === -1 ? -1 : firstWild);
    const rest = steps.slice(fixed.length);

    this.base = Path.of(...fixed.map((step) => step.replace(/\\(.)/g, "$1")));
    this.maxDepth = text.includes("**") ? Infinity : rest.length;
    this.#namesHidden = rest.some((step) => /(^|[{,(|[\\])\./.test(step));

    // Brackets in `report (2).csv` are text. `*.csv` should match `A.CSV`, and a name may hold a line break.
    const glob = rest.map((step) => (/[!@+*?]\(/.test(step) ? step : step.replace(/(?<!\\)[()]/g, "\\$&")));
    this.#isMatch = picomatch(glob.join("/"), { flags: "is", nonegate: true, windows: false });
  }

  matches(path: Path): boolean {
    // Output could not mirror a second same-name sibling where the first has none.
    if (path.segments.some(({ index }) => index > 1)) return false;
    return this.base.isAncestorOf(path) && this.#isMatch(path.names.slice(this.base.depth).join("/"));
  }

  /** Whether a match could lie below a folder. It saves a scan from walking the rest. */
  mayMatchBelow(folder: Path): boolean {
    if (!this.base.isAtOrAbove(folder)) return false;

    const names = folder.names.slice(this.base.depth);
    return names.length < this.maxDepth && (this.#namesHidden || !names.some((name) => name.startsWith(".")));
  }
}
