import { readdirSync, readFileSync } from "node:fs";

const manual = readdirSync("docs", { recursive: true, encoding: "utf8" }).map((file) => `docs/${file}`);

/** Every page, named from the project's root. */
export const PAGES = [...readdirSync("."), ...manual].filter((file) => file.endsWith(".md"));

export function textOf(page: string) {
  return readFileSync(page, "utf8").replaceAll("\r\n", "\n");
}

const FENCED = /^```(\w*)(?: title="(.+)")?\n([^]*?)^```$/gm;

export function blocksOf(page: string) {
  return Array.from(textOf(page).matchAll(FENCED), ([, language, title, code]) => ({
    language,
    title,
    code,
  }));
}

export function proseOf(page: string) {
  return textOf(page).replace(FENCED, "");
}

/** The words that a text sets as code, in blocks too. */
export function codeWordsIn(text: string) {
  const code = text.match(/```[^]*?```|`[^`]+`/g) ?? [];
  return new Set(code.flatMap((span) => span.match(/[\w$-]+/g) ?? []));
}
