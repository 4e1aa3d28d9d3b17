import picomatch from "picomatch";
import { isFileName } from "./names.js";
import { isTemporary } from "./temporary.js";

export type Kind = "file" | "folder";

/** Whether a glob matches the entry at these names, or a folder above it. */
type Matcher = (names: readonly string[], kind: Kind) => boolean;

/** Decides by name alone which entries the source shows. */
export class Filter {
  readonly hasGlobs: boolean;
  readonly #include: readonly Matcher[];
  readonly #exclude: readonly Matcher[];

  constructor(include: readonly string[], exclude: readonly string[]) {
    this.hasGlobs = include.length + exclude.length > 0;
    this.#include = include.map(compile);
    this.#exclude = exclude.map(compile);
  }

  shows(names: readonly string[], kind: Kind): boolean {
    return names.every(isShowable) && this.#globsShow(names, kind);
  }

  /** As `shows`, for the entries of one folder. */
  within(folder: readonly string[]): (name: string, kind: Kind) => boolean {
    if (!folder.every(isShowable)) return () => false;
    return (name, kind) => isShowable(name) && (!this.hasGlobs || this.#globsShow([...folder, name], kind));
  }

  #globsShow(names: readonly string[], kind: Kind): boolean {
    if (this.#exclude.some((matches) => matches(names, kind))) return false;

    // Any folder may have an included file somewhere below it.
    if (kind === "folder" || this.#include.length === 0) return true;
    return this.#include.some((matches) => matches(names, kind));
  }
}

function isShowable(name: string): boolean {
  return !isTemporary(name) && isFileName(name);
}

/** As in .gitignore: a slash at the end means folders only, and any other ties the glob to the root. */
function compile(glob: string): Matcher {
  const foldersOnly = glob.endsWith("/");
  const body = foldersOnly ? glob.slice(0, -1) : glob;
  const fromRoot = body.includes("/");
  const isMatch = picomatch(body.replace(/^\.?\//, ""), { dot: true, flags: "s", windows: false });

  return (names, kind) => {
    const candidates = foldersOnly && kind === "file" ? names.slice(0, -1) : names;
    return candidates.some((name, i) => isMatch(fromRoot ? names.slice(0, i + 1).join("/") : name));
  };
}
