import { readFile } from "node:fs/promises";

/** The code blocks of a page under docs/ that are named for a file, as in ```js title="crm.js". */
export async function examplesIn(page: string): Promise<Record<string, string>> {
  const text = await readFile(new URL(`../../../docs/${page}`, import.meta.url), "utf8");
  const blocks = text.matchAll(/^```\w+ title="(.+)"\n([^]*?)^```$/gm);
  return Object.fromEntries(Array.from(blocks, ([, file, code]) => [file, code]));
}
