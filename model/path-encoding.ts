import { GraftwayError, quote } from "./error.js";
import { BUILT_IN_NAMESPACES, checkName, type Namespaces, splitName } from "./name.js";
import { Path } from "./path.js";
import { segmentOf } from "./segment.js";

// JSR-283 moves the characters that JCR names cannot hold to U+F000 + their code. It moves "/" too, but no
// name here has one, so U+F02F is left as it is in both directions.
const JSR283_BASE = 0xf000;
const JSR283_RESERVED = /[*:[\]|]/g;
const JSR283_STAND_INS = /[\uf02a\uf03a\uf05b\uf05d\uf07c]/g;

/** Percent-encodes all but ASCII letters, digits and `-._~`. */
export function nameToUrl(name: string): string {
  return percentEncode(checkName(name));
}

export function nameFromUrl(encoded: string): string {
  return checkName(percentDecode(encoded));
}

/** The path's text with each segment percent-encoded, its index included. An identifier is one segment. */
export function pathToUrl(path: Path): string {
  const text = path.toString();
  return path.identifier === undefined ? text.split("/").map(percentEncode).join("/") : percentEncode(text);
}

export function pathFromUrl(encoded: string): Path {
  const parts = encoded.split("/").map(percentDecode);
  const path = Path.parse(parts.join("/"));

  if (path.identifier === undefined && parts.some((part) => part.includes("/"))) {
    throw new GraftwayError("invalid", `${quote(encoded)} has "%2F" in a name. A name cannot hold a "/".`);
  }
  return path;
}

/** A name that a JCR repository accepts. A registered prefix keeps its colon. */
export function nameToJsr283(name: string, namespaces: Namespaces = BUILT_IN_NAMESPACES): string {
  if (checkName(name).search(JSR283_STAND_INS) !== -1) {
    throw new GraftwayError(
      "invalid",
      `${quote(name)} holds a private-use character that JSR-283 would read back as one of * : [ ] |. Rename it.`,
    );
  }

  const { prefix, local } = splitName(name, namespaces);
  const encoded = local.replace(JSR283_RESERVED, (character) => shift(character, JSR283_BASE));
  return prefix ? `${prefix}:${encoded}` : encoded;
}

export function nameFromJsr283(encoded: string): string {
  return checkName(encoded.replace(JSR283_STAND_INS, (character) => shift(character, -JSR283_BASE)));
}

export function pathToJsr283(path: Path, namespaces: Namespaces = BUILT_IN_NAMESPACES): string {
  return mapNames(path, (name) => nameToJsr283(name, namespaces)).toString();
}

/** Takes `{uri}local` too, for a registered URI, if given the namespaces. */
export function pathFromJsr283(encoded: string, namespaces?: Namespaces): Path {
  return mapNames(Path.parse(encoded, namespaces), nameFromJsr283);
}

function mapNames(path: Path, convert: (name: string) => string): Path {
  if (path.identifier !== undefined) return path;

  const segments = path.segments.map((segment) => {
    const isStep = segment.name === "." || segment.name === "..";
    return isStep ? segment : segmentOf(convert(segment.name), segment.index);
  });
  return Path.fromSegments(segments, path.isAbsolute);
}

function shift(character: string, by: number): string {
  return String.fromCharCode(character.charCodeAt(0) + by);
}

function percentEncode(text: string): string {
  if (!text.isWellFormed()) throw new GraftwayError("invalid", `${quote(text)} is not valid Unicode.`);

  // encodeURIComponent spares these, though they can end a URL in HTML, CSS or Markdown.
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

function percentDecode(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw new GraftwayError(
      "invalid",
      `${quote(encoded)} is not percent-encoded UTF-8. Write a "%" as "%25".`,
    );
  }
}
