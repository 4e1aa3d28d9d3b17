import { type ErrorKind, quote } from "../error.js";

/** Characters that a document's own entities may stand for, all uses together. */
const MAX_ENTITY_EXPANSION = 10_000_000;

const MAX_ENTITY_DEPTH = 16;
const PREDEFINED = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }));
const DECLARATION = /<!--[^]*?(?:-->|$)|<!ENTITY\s+([^\s%<]+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)/g;

type Fail = (message: string, kind?: ErrorKind) => never;

/**
 * Adds the entities that a DOCTYPE declares to a parser's table. Each is expanded when it is used, against
 * one budget. Nothing outside the document is ever read.
 */
export function declareEntities(doctype: string, table: Record<string, string>, fail: Fail): void {
  const declared = new Map<string, string | undefined>();
  for (const [, name, doubleQuoted, singleQuoted] of doctype.matchAll(DECLARATION)) {
    if (name === undefined || declared.has(name) || PREDEFINED.has(name)) continue;
    declared.set(name, doubleQuoted ?? singleQuoted);
  }

  let spent = 0;

  function expand(name: string, depth: number): string {
    const value = declared.get(name);
    if (!declared.has(name)) fail(`the entity ${quote(name)} is not declared.`);
    if (value === undefined)
      fail(`the entity ${quote(name)} is external, and is never read. Put its text here.`);
    if (value.includes("<")) fail(`the entity ${quote(name)} holds markup. Put that markup here.`);
    if (depth > MAX_ENTITY_DEPTH) fail(`the entity ${quote(name)} refers to itself, or nests too deep.`);

    spent += value.length + 1;
    if (spent > MAX_ENTITY_EXPANSION) {
      fail(`entities expand to more than ${MAX_ENTITY_EXPANSION} characters.`, "exhausted");
    }
    return value.replace(/&([^&;\s]+);/g, (_, inner: string) => resolve(inner, depth + 1));
  }

  function resolve(reference: string, depth: number): string {
    if (!reference.startsWith("#")) return PREDEFINED.get(reference) ?? expand(reference, depth);

    const code = Number(`0${reference.slice(1)}`);
    if (!(Number.isInteger(code) && code > 0 && code <= 0x10ffff))
      fail(`${quote(reference)} is no character.`);
    return String.fromCodePoint(code).toWellFormed();
  }

  for (const name of declared.keys()) Object.defineProperty(table, name, { get: () => expand(name, 0) });
}
