import { quote, type GraftwayError } from "../error.js";
import { nearest } from "../text/nearest.js";
import { errorAt, positionAt, type NamedText } from "../text/position.js";
import { unquote, WORD } from "./cnd-strings.js";
import type { VendorExtension } from "./definition.js";

export interface Token {
  readonly kind: "symbol" | "word" | "string" | "extension" | "unknown" | "end";
  /** As written, but a string is without its quotes and an extension without its value. */
  readonly text: string;
  readonly extension?: VendorExtension;
  readonly start: number;
  readonly end: number;
}

const SPACE = /\s+|\/\/[^\r\n]*|\/\*[^]*?\*\//y;
const SYMBOL = /[[\]<>=+(),*!?-]/y;
const WORD_HERE = new RegExp(WORD, "uy");
const STRING = /'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"/y;
const EXTENSION_NAME = /\{\s*[^\s}]*\s*/y;
const EXTENSION_END = /\s*\}/y;

/** The tokens of a CND text, read as they are asked for, so that the first fault is the one reported. */
export class Tokens {
  private readonly ahead: Token[] = [];
  private previous: Token | undefined;
  private offset = 0;

  constructor(private readonly source: NamedText) {}

  peek(distance = 0): Token {
    for (;;) {
      const token = this.ahead[distance];
      if (token) return token;
      this.ahead.push(this.scan());
    }
  }

  next(): Token {
    this.previous = this.peek();
    this.ahead.shift();
    return this.previous;
  }

  /** Whether one of these symbols or keywords comes next. Case does not matter; quoted text is no keyword. */
  at(...spellings: readonly string[]): boolean {
    const { kind, text } = this.peek();
    return (kind === "symbol" || kind === "word") && spellings.includes(text.toLowerCase());
  }

  take(...spellings: readonly string[]): boolean {
    const found = this.at(...spellings);
    if (found) this.next();
    return found;
  }

  expect(symbol: string, purpose: string): void {
    if (!this.take(symbol)) throw this.expected(`"${symbol}" ${purpose}`);
  }

  /** A word or a quoted string. */
  text(what: string): string {
    const { kind } = this.peek();
    if (kind !== "word" && kind !== "string") throw this.expected(what);
    return this.next().text;
  }

  /** `keywords` are those that the next word may be a misspelling of. */
  expected(what: string, keywords: readonly string[] = []): GraftwayError {
    const token = this.peek();
    const found = token.kind === "end" ? "but the file ends" : `not ${quote(token.text)}`;
    return this.error(token, `expected ${what}, ${found}.${this.hint(token, keywords)}`);
  }

  error(token: Token, message: string): GraftwayError {
    return errorAt(this.source, token.start, message);
  }

  private hint({ kind, text }: Token, keywords: readonly string[]): string {
    const { previous, source } = this;
    if (previous?.kind === "string" && /[\r\n]/.test(source.text.slice(previous.start, previous.end))) {
      return ` Is the quote on line ${positionAt(source.text, previous.start).line} closed?`;
    }
    if (kind === "unknown" && /[‘’“”]/.test(text)) return " Use straight quotes.";
    if (kind === "unknown")
      return text === "#" ? " A comment starts with //." : " Text that holds it needs quotes.";

    const near = kind === "word" ? nearest(text, keywords) : undefined;
    return near === undefined ? "" : ` Did you mean ${quote(near)}?`;
  }

  private scan(): Token {
    while (this.match(SPACE) !== undefined);

    const start = this.offset;
    const token = (kind: Token["kind"], text: string): Token => ({ kind, text, start, end: this.offset });
    const [first, second] = this.source.text.slice(start, start + 2);
    if (first === undefined) return token("end", "");
    if (first === "/" && second === "*")
      throw errorAt(this.source, start, 'this comment has no closing "*/".');
    if (first === "'" || first === '"') return token("string", this.scanString());
    if (first === "{") {
      const extension = this.scanExtension();
      return { ...token("extension", `{${extension.name}}`), extension };
    }

    if (this.match(SYMBOL) !== undefined) return token("symbol", first);
    const word = this.match(WORD_HERE);
    if (word !== undefined) return token("word", word);

    this.offset += first.length;
    return token("unknown", first);
  }

  private scanString(): string {
    const quoted = this.match(STRING);
    if (quoted === undefined) throw errorAt(this.source, this.offset, "this string has no closing quote.");
    return unquote(quoted);
  }

  private scanExtension(): VendorExtension {
    const start = this.offset;
    const name = (this.match(EXTENSION_NAME) ?? "").slice(1).trim();

    const valueStart = this.offset;
    const quoted = this.match(STRING);
    if (quoted !== undefined && this.match(EXTENSION_END) !== undefined)
      return { name, value: unquote(quoted) };

    const end = this.source.text.indexOf("}", valueStart);
    if (end < 0) throw errorAt(this.source, start, 'this vendor extension has no closing "}".');
    this.offset = end + 1;
    return { name, value: this.source.text.slice(valueStart, end).trim().replace(/\r\n?/g, "\n") };
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    const text = pattern.exec(this.source.text)?.[0];
    this.offset += text?.length ?? 0;
    return text;
  }
}
