import { quote, type ErrorKind, type GraftwayError } from "../error.js";
import { MAX_VALUE_DEPTH } from "../limits.js";
import type { Properties, Value } from "../value.js";
import { exactNumber } from "./number.js";
import { errorAt } from "./position.js";

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const LITERALS = [true, false, null];
const [TAB, LF, CR, SPACE, QUOTE, BACKSLASH] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x5c];

/** Strict JSON. Unlike `JSON.parse`, it rounds no number, refuses a repeated key, and says where it stopped. */
export function parseJson(text: string, fileName: string): Value {
  return new JsonParser(text, fileName).document();
}

class JsonParser {
  private offset = 0;

  constructor(
    readonly text: string,
    readonly fileName: string,
  ) {}

  document(): Value {
    const value = this.value(0);
    if (this.peek() !== undefined) throw this.expected("the end of the file after one JSON value");
    return value;
  }

  private value(depth: number): Value {
    const first = this.peek();
    if (first === '"') return this.string();
    if (first !== "{" && first !== "[") return this.scalar();

    if (depth >= MAX_VALUE_DEPTH)
      throw this.error(`this nests deeper than ${MAX_VALUE_DEPTH} levels.`, "exhausted");
    this.offset++;
    return first === "{" ? this.object(depth + 1) : this.list(depth + 1);
  }

  private object(depth: number): Properties {
    const fields: Record<string, Value> = {};
    if (this.take("}")) return fields;

    do {
      if (this.peek() !== '"') throw this.expected("a key in double quotes");
      const start = this.offset;
      const key = this.string();
      if (Object.hasOwn(fields, key))
        throw errorAt(this, start, `the key ${quote(key)} is repeated. Keep one.`);
      if (!this.take(":")) throw this.expected('":" after the key');

      const value = this.value(depth);
      if (key !== "__proto__") fields[key] = value;
      else
        Object.defineProperty(fields, key, { value, enumerable: true, writable: true, configurable: true });
    } while (this.take(","));

    if (!this.take("}")) throw this.expected('"," or "}"');
    return fields;
  }

  private list(depth: number): Value[] {
    const items: Value[] = [];
    if (this.take("]")) return items;

    do items.push(this.value(depth));
    while (this.take(","));

    if (!this.take("]")) throw this.expected('"," or "]"');
    return items;
  }

  private string(): string {
    const { text, offset: start } = this;
    let hasEscapes = false;
    let end = start + 1;
    for (let code = text.charCodeAt(end); code !== QUOTE; code = text.charCodeAt(end)) {
      if (code === BACKSLASH) {
        ESCAPE.lastIndex = end;
        if (!ESCAPE.test(text))
          throw errorAt(this, end, "this is no JSON escape. Write a backslash as \\\\.");
        hasEscapes = true;
        end = ESCAPE.lastIndex;
      } else if (code >= SPACE) {
        end++;
      } else {
        throw errorAt(
          this,
          end,
          "expected a closing quote. In a string, write a line break as \\n and a tab as \\t.",
        );
      }
    }

    this.offset = end + 1;
    if (!hasEscapes) return text.slice(start + 1, end);
    return String(JSON.parse(text.slice(start, end + 1))).toWellFormed();
  }

  private scalar(): Value {
    const { text, offset: start } = this;
    NUMBER.lastIndex = start;
    if (NUMBER.test(text)) {
      this.offset = NUMBER.lastIndex;
      const next = text.charAt(this.offset);
      if (next >= "0" && next <= "9")
        throw errorAt(this, start, "a number cannot start with 0. Put it in quotes.");
      return exactNumber(text.slice(start, this.offset));
    }

    const literal = LITERALS.find((candidate) => text.startsWith(String(candidate), start));
    if (literal === undefined) throw this.expected("a value");
    this.offset += String(literal).length;
    return literal;
  }

  /** The next character that is not white space. */
  private peek(): string | undefined {
    let code = this.text.charCodeAt(this.offset);
    while (code === SPACE || code === LF || code === CR || code === TAB) {
      code = this.text.charCodeAt(++this.offset);
    }
    return this.text[this.offset];
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.offset++;
    return true;
  }

  private expected(what: string): GraftwayError {
    const found = this.peek();
    if (found === undefined) return this.error(`expected ${what}, but the file ends.`);
    return this.error(`expected ${what}, not ${quote(found)}.${this.hint(found)}`);
  }

  private hint(found: string): string {
    if (found === "`") return " Remove the ``` lines around the JSON.";
    if (/^(NaN|-?Infinity)/.test(this.text.slice(this.offset)))
      return " JSON has no NaN or Infinity: use null.";
    if (found === "/" || found === "#") return " JSON has no comments.";
    if ("'‘’“”".includes(found)) return ' JSON takes straight double quotes (").';
    if (/[\s\p{C}]/u.test(found)) return " Remove this invisible character.";

    const followsComma = this.text.slice(0, this.offset).trimEnd().endsWith(",");
    return followsComma && "]}".includes(found) ? " Remove the comma before it." : "";
  }

  private error(message: string, kind?: ErrorKind): GraftwayError {
    return errorAt(this, this.offset, message, kind);
  }
}
