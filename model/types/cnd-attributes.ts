import type { Flag } from "./cnd-keywords.js";
import type { Tokens } from "./cnd-tokens.js";
import type { Definition, VendorExtension } from "./definition.js";

/** Gathers the attributes of one definition, which may come in any order but only once each. */
export class Attributes<Owner extends Definition> {
  private readonly given = new Set<string>();
  private readonly variants: string[] = [];
  private readonly extensions: VendorExtension[] = [];

  constructor(
    private readonly tokens: Tokens,
    private definition: Owner,
  ) {}

  /** Reads an attribute that starts with one of `spellings` and goes on with a value or `?`, if it is next. */
  valued<Field extends keyof Owner & string>(
    field: Field,
    spellings: readonly string[],
    read: () => Owner[Field],
    closing?: string,
  ): boolean {
    if (!this.tokens.at(...spellings)) return false;

    this.claim(field);
    if (this.tokens.take("?")) this.variants.push(field);
    else this.definition = { ...this.definition, [field]: read() };

    if (closing) this.tokens.expect(closing, "after the type");
    return true;
  }

  /** Reads a keyword that stands for a value, if it is next. A `?` after it leaves the field open. */
  keyword(field: keyof Owner & string, spellings: readonly string[], value: boolean | string): boolean {
    if (!this.tokens.at(...spellings)) return false;

    const isRepeat =
      this.given.has(field) && this.definition[field] === value && !this.variants.includes(field);
    if (isRepeat) return this.tokens.take(...spellings);

    this.claim(field);
    if (this.tokens.take("?")) this.variants.push(field);
    else this.definition = { ...this.definition, [field]: value };
    return true;
  }

  flag(flags: readonly Flag<Owner>[]): boolean {
    return flags.some(({ field, spellings, value }) => this.keyword(field, spellings, value));
  }

  extension(): boolean {
    const { extension } = this.tokens.peek();
    if (!extension) return false;

    this.tokens.next();
    if (extension.name !== "") this.extensions.push(extension);
    return true;
  }

  finish(): Owner {
    return { ...this.definition, variants: this.variants.toSorted(), extensions: this.extensions };
  }

  private claim(field: string): void {
    const token = this.tokens.next();
    if (this.given.has(field)) {
      throw this.tokens.error(
        token,
        `"${token.text}" sets ${field} of ${this.definition.name} a second time. Keep one.`,
      );
    }
    this.given.add(field);
  }
}
