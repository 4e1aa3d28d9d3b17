import { GraftwayError, quote } from "../../model/error.js";
import { TransferView, UuidClash } from "../gen/graftway/v1/transfer_service.js";

/** An enum's members by the words that stand for them. */
class Choices<Word extends string, Member extends number> {
  constructor(
    private readonly subject: string,
    private readonly members: readonly (readonly [Word, Member])[],
    private readonly unspecified: Member,
  ) {}

  toWire(word: Word | undefined): Member {
    if (word === undefined) return this.unspecified;

    const found = this.members.find(([it]) => it === word);
    if (!found) throw this.#unknown(word);
    return found[1];
  }

  fromWire(member: Member): Word | undefined {
    const found = this.members.find(([, it]) => it === member);
    if (!found && member !== this.unspecified) throw this.#unknown(String(member));
    return found?.[0];
  }

  #unknown(given: string): GraftwayError {
    const words = this.members.map(([word]) => word).join(", ");
    return new GraftwayError("invalid", `${quote(given)} is not a ${this.subject}. Use one of ${words}.`);
  }
}

export const VIEWS = new Choices<"system" | "document" | "json" | "data", TransferView>(
  "view",
  [
    ["system", TransferView.SYSTEM],
    ["document", TransferView.DOCUMENT],
    ["json", TransferView.JSON],
    ["data", TransferView.DATA],
  ],
  TransferView.UNSPECIFIED,
);

export const UUID_CLASHES = new Choices<"new" | "remove" | "replace" | "fail", UuidClash>(
  "way to settle a UUID clash",
  [
    ["new", UuidClash.NEW],
    ["remove", UuidClash.REMOVE],
    ["replace", UuidClash.REPLACE],
    ["fail", UuidClash.FAIL],
  ],
  UuidClash.UNSPECIFIED,
);
