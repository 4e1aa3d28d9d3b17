import { type ErrorKind, type GraftwayError, quote } from "../../../../model/error.js";
import { exactNumber } from "../../../../model/text/number.js";
import type { Value } from "../../../../model/value.js";
import type { ImportContext } from "./import-context.js";

/** A run of a string's content that ends before a quote, a control character or a broken escape. */
const STRING_RUN = /(?:[ !#-[\]-\uffff]+|\\(?:["\\/bfnrt]|u[\da-fA-F]{4})){1,4096}/y;
const LONGEST_ESCAPE = 6;
const WORD = /[\w.+-]*/y;
const MAX_WORD_LENGTH = 1024;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const LITERALS = new Map(Object.entries({ true: true, false: false, null: null }));

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/[/#]/, " JSON has no comments."],
  [/['‘’“”]/, ' JSON takes straight double quotes (").'],
  [/`/, " Remove the ``` lines around the JSON."],
  [/[\s\p{C}]/u, " Remove this invisible character."],
];

/** Strict JSON, taken a token at a time from text that is never held whole. */
export class JsonScanner {
  readonly #pieces: AsyncIterator<string>;
  #text = "";
  #at = 0;

  constructor(
    pieces: AsyncIterable<string>,
    readonly context: ImportContext,
    public line = 1,
  ) {
    this.#pieces = pieces[Symbol.asyncIterator]();
  }

  /** The next character that is not white space. */
  async peek(): Promise<string | undefined> {
    for (let previous = ""; ; this.#at++) {
      if (this.#at === this.#text.length) await this.#fill(1);
      const next = this.#text[this.#at];
      if (next === "\r" || (next === "\n" && previous !== "\r")) this.line++;
      else if (next !== " " && next !== "\t" && next !== "\n") return next;
      previous = next;
    }
  }

  /** The keys of an object. The caller reads each one's value. */
  async *keys(): AsyncGenerator<string> {
    const seen = new Set<string>();
    await this.#expect("{", 'an object, which starts with "{"');
    while (await this.#hasMember("}", seen.size === 0)) {
      const key = await this.string("a key in double quotes");
      if (seen.has(key)) throw this.fault(`the key ${quote(key)} is repeated. Keep one.`);
      seen.add(key);
      await this.#expect(":", '":" after the key');
      yield key;
    }
  }

  /** The indexes of a list. The caller reads each one's value. */
  async *items(): AsyncGenerator<number> {
    await this.#expect("[", 'a list, which starts with "["');
    for (let i = 0; await this.#hasMember("]", i === 0); i++) yield i;
  }

  async string(what?: string): Promise<string> {
    let text = "";
    for await (const piece of this.stringPieces(what)) {
      this.context.hold(piece.length, this.line);
      text += piece;
    }
    return text.toWellFormed();
  }

  async *stringPieces(what = "a string in double quotes"): AsyncGenerator<string> {
    await this.#expect('"', what);
    while (true) {
      if (this.#text.length - this.#at < LONGEST_ESCAPE) await this.#fill(LONGEST_ESCAPE);
      const run = this.#take(STRING_RUN);
      if (run === "") break;
      yield run.includes("\\") ? String(JSON.parse(`"${run}"`)) : run;
    }

    const last = this.#text[this.#at++];
    if (last === '"') return;
    if (last === undefined) throw this.fault("the file ends inside a string. It is cut short.");
    if (last === "\\") throw this.fault("this is no JSON escape. Write a backslash as \\\\.");
    throw this.fault("expected a closing quote. In a string, write a line break as \\n and a tab as \\t.");
  }

  /** A number, a boolean or null. */
  async word(): Promise<Value> {
    await this.peek();
    await this.#fill(MAX_WORD_LENGTH + 1);
    const word = this.#take(WORD);
    if (word === "") throw this.#expected("a value");

    const literal = LITERALS.get(word);
    if (literal !== undefined) return literal;
    if (word.length <= MAX_WORD_LENGTH && NUMBER.test(word)) return exactNumber(word);

    const advice = /^(NaN|-?Infinity)$/.test(word)
      ? `Write {"$double": "${word}"}.`
      : "Put text in double quotes.";
    throw this.fault(`${quote(word)} is no JSON value. ${advice}`);
  }

  async end(): Promise<void> {
    if ((await this.peek()) !== undefined) throw this.#expected("nothing more after one JSON value");
  }

  fault(message: string, kind?: ErrorKind): GraftwayError {
    return this.context.fault(this.line, message, kind);
  }

  async #hasMember(closing: string, isFirst: boolean): Promise<boolean> {
    if ((await this.peek()) === closing) {
      this.#at++;
      return false;
    }
    if (isFirst) return true;

    await this.#expect(",", `"," or "${closing}"`);
    if ((await this.peek()) === closing) throw this.fault(`remove the comma before "${closing}".`);
    return true;
  }

  async #expect(character: string, what: string): Promise<void> {
    if ((await this.peek()) !== character) throw this.#expected(what);
    this.#at++;
  }

  /** About the character that `peek` has just found. */
  #expected(what: string): GraftwayError {
    const found = this.#text[this.#at];
    if (found === undefined) return this.fault(`expected ${what}, but the file ends. It is cut short.`);

    const hint = HINTS.find(([pattern]) => pattern.test(found))?.[1] ?? "";
    return this.fault(`expected ${what}, not ${quote(found)}.${hint}`);
  }

  #take(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text)?.[0] ?? "";
    this.#at += match.length;
    return match;
  }

  /** Has so many characters ahead, unless the text ends first. */
  async #fill(wanted: number): Promise<void> {
    while (this.#text.length - this.#at < wanted) {
      const next = await this.#pieces.next();
      if (next.done) return;
      [this.#text, this.#at] = [this.#text.slice(this.#at) + next.value, 0];
    }
  }
}
