import { GraftwayError, quote } from "./error.js";

/** The registered namespaces: prefix to URI. */
export type Namespaces = ReadonlyMap<string, string>;

export const BUILT_IN_NAMESPACES: Namespaces = new Map([
  ["jcr", "http://www.jcp.org/jcr/1.0"],
  ["nt", "http://www.jcp.org/jcr/nt/1.0"],
  ["mix", "http://www.jcp.org/jcr/mix/1.0"],
  ["sv", "http://www.jcp.org/jcr/sv/1.0"],
  ["xml", "http://www.w3.org/XML/1998/namespace"],
  ["mode", "http://www.modeshape.org/1.0"],
]);

function faultOf(text: string): string | undefined {
  if (text === "") return "it is empty";
  if (text === "." || text === "..") return "it is reserved";
  if (text.includes("/")) return 'it holds a "/"';
  if (text.includes("\0")) return "it holds a NUL character";
  if (!text.isWellFormed()) return "it is not valid Unicode";
  return undefined;
}

export function isName(text: string): boolean {
  return faultOf(text) === undefined;
}

/** Returns the text unchanged if it can be a node's name. */
export function checkName(text: string): string {
  const fault = faultOf(text);
  if (fault) throw new GraftwayError("invalid", `${quote(text)} cannot be a name: ${fault}.`);
  return text;
}

export interface NameParts {
  readonly prefix: string;
  readonly uri: string;
  readonly local: string;
}

/** A prefix counts only if it is registered, so `12:30.log` is all local. */
export function splitName(name: string, namespaces: Namespaces): NameParts {
  const colon = name.indexOf(":");
  const prefix = name.slice(0, Math.max(colon, 0));
  const uri = prefix && colon < name.length - 1 ? namespaces.get(prefix) : undefined;
  return uri ? { prefix, uri, local: name.slice(colon + 1) } : { prefix: "", uri: "", local: name };
}

/** `jcr:data` as `{http://www.jcp.org/jcr/1.0}data`. */
export function expandName(name: string, namespaces: Namespaces): string {
  const { uri, local } = splitName(name, namespaces);
  return uri ? `{${uri}}${local}` : name;
}

/** Rewrites `{uri}local` as `prefix:local`, in a name or in each segment of a path, for registered URIs. */
export function contractNames(text: string, namespaces: Namespaces): string {
  if (!text.includes("{")) return text;

  return text.replace(/(?<=^|\/)\{([^{}]+)\}(?=[^/])/g, (whole, wanted) => {
    for (const [prefix, uri] of namespaces) {
      if (prefix && uri === wanted) return `${prefix}:`;
    }
    return whole;
  });
}

/** Orders by code point. JavaScript's `<` orders by UTF-16 unit, which misplaces emoji. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return (a.codePointAt(i) ?? 0) - (b.codePointAt(i) ?? 0);
  }
  return a.length - b.length;
}
