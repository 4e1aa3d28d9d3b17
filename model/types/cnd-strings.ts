/** A word needs no quotes. A `//` in it starts a comment, unless it follows the colon of a URI. */
export const WORD = String.raw`(?:[\p{L}\p{N}_:.@$%~]|/(?![/*]))(?::/+|[\p{L}\p{N}\p{M}_:.@$%~-]|/(?![/*])|\+(?=\d))*`;

const WHOLE_WORD = new RegExp(`^${WORD}$`, "u");
const ESCAPED: Partial<Record<string, string>> = { n: "\n", r: "\r", t: "\t", f: "\f" };

/**
 * JCR's strings have Java's escapes, while ModeShape's files write patterns such as `\d+` bare. So an escape
 * that is none of `\\ \' \" \n \r \t \f \uXXXX` keeps its backslash.
 */
export function unquote(quoted: string): string {
  const content = quoted.slice(1, -1).replace(/\r\n?/g, "\n");
  return content.replace(/\\(?:([\\'"nrtf])|u([\da-fA-F]{4}))/g, (_, character?: string, hex?: string) =>
    character === undefined
      ? String.fromCharCode(parseInt(hex ?? "", 16))
      : (ESCAPED[character] ?? character),
  );
}

export function printString(text: string): string {
  const escaped = text.replace(/\\(?=[\\'"nrtfu\p{Cc}]|$)|['\p{Cc}]/gu, (character) => {
    if (character === "\\" || character === "'") return `\\${character}`;
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
  return `'${escaped}'`;
}

export function printName(name: string): string {
  return WHOLE_WORD.test(name) ? name : printString(name);
}
