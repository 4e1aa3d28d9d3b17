/**
 * Inside quotes, the quote itself is doubled or follows a backslash. Backslashes pair up only just before
 * a quote. Anywhere else they stand for themselves, so LIKE patterns and Windows paths need no doubling.
 */
export function quoteWith(mark: "'" | '"', text: string): string {
  const guarded = text.replace(/\\+/g, (run, at: number) => {
    const next = text[at + run.length];
    return next === undefined || next === mark ? run + run : run;
  });
  return mark + guarded.replaceAll(mark, mark + mark) + mark;
}

/** Reads the quoted text that starts at `start`. Undefined if it is never closed. */
export function readQuoted(source: string, start: number): { text: string; end: number } | undefined {
  const mark = source.charAt(start);
  let text = "";
  let at = start + 1;

  while (at < source.length) {
    let backslashes = 0;
    while (source[at + backslashes] === "\\") backslashes++;
    at += backslashes;

    const character = source.charAt(at++);
    text += "\\".repeat(character === mark ? backslashes >> 1 : backslashes);
    if (character === mark && backslashes % 2 === 0) {
      if (source[at] !== mark) return { text, end: at };
      at++;
    }
    text += character;
  }
  return undefined;
}

/** Reads the name in the brackets that start at `start`. Brackets nest. */
export function readBracketed(source: string, start: number): { text: string; end: number } | undefined {
  let depth = 0;
  for (let at = start; at < source.length; at++) {
    if (source[at] === "[") depth++;
    if (source[at] === "]" && --depth === 0) return { text: source.slice(start + 1, at), end: at + 1 };
  }
  return undefined;
}
