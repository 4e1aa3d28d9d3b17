import { GraftwayError, quote } from "../../../model/error.js";
import type { Namespaces } from "../../../model/name.js";
import type { NamespaceDeclaration } from "../../../model/types/definition.js";

const MAX_NAMESPACES = 10_000;
const MAX_URI_LENGTH = 1000;
const PREFIX = /^[\p{L}_][\p{L}\p{N}_.-]{0,99}$/u;

/** The declarations that are new. Names are stored with their prefix, so a prefix cannot be given another URI. */
export function newNamespaces(
  registered: Namespaces,
  declarations: readonly NamespaceDeclaration[],
): NamespaceDeclaration[] {
  const uris = new Map(registered);
  const prefixes = new Map([...registered].map(([prefix, uri]) => [uri, prefix]));

  const added: NamespaceDeclaration[] = [];
  for (const { prefix, uri } of declarations) {
    if (uris.get(prefix) === uri || (prefix === "" && uri === "")) continue;
    checkForm({ prefix, uri });

    const [takenUri, takenPrefix] = [uris.get(prefix), prefixes.get(uri)];
    if (takenUri !== undefined) {
      const message = `The prefix ${quote(prefix)} stands for ${quote(takenUri)}, not ${quote(uri)}. Pick another prefix.`;
      throw new GraftwayError("already-exists", message);
    }
    if (takenPrefix !== undefined) {
      const message = `The namespace ${quote(uri)} has the prefix ${quote(takenPrefix)}. Use that in place of ${quote(prefix)}.`;
      throw new GraftwayError("already-exists", message);
    }
    uris.set(prefix, uri);
    prefixes.set(uri, prefix);
    added.push({ prefix, uri });
  }

  if (uris.size > MAX_NAMESPACES)
    throw new GraftwayError("exhausted", `There may be ${MAX_NAMESPACES} namespaces.`);
  return added;
}

function checkForm({ prefix, uri }: NamespaceDeclaration): void {
  if (!PREFIX.test(prefix) || prefix === "xmlns") {
    const advice = 'Start with a letter, and go on with up to 99 letters, digits, "_", "." or "-".';
    throw new GraftwayError("invalid", `${quote(prefix)} cannot be a prefix. ${advice}`);
  }
  if (uri === "" || uri.length > MAX_URI_LENGTH || /[{}\p{Cc}]/u.test(uri)) {
    const advice = `Use 1 to ${MAX_URI_LENGTH} characters, without braces.`;
    throw new GraftwayError("invalid", `${quote(uri)} cannot be the URI of ${quote(prefix)}. ${advice}`);
  }
}

/** Finds the prefixes under which the names of a file from elsewhere are stored. */
export class NamespaceAdoption {
  /** To be registered along with the content. */
  readonly added: NamespaceDeclaration[] = [];
  /** Those whose prefix is registered for another URI. Their names keep it, and join that namespace. */
  readonly clashes: NamespaceDeclaration[] = [];

  readonly #prefixes: Map<string, string>;
  readonly #taken: Set<string>;

  constructor(private readonly registered: Namespaces) {
    this.#prefixes = new Map([...registered].map(([prefix, uri]) => [uri, prefix]));
    this.#taken = new Set(registered.keys());
  }

  /** Empty for no namespace. */
  prefixFor({ prefix, uri }: NamespaceDeclaration): string {
    const known = uri === "" ? "" : this.#prefixes.get(uri);
    if (known !== undefined) return known;
    if (this.#prefixes.size >= MAX_NAMESPACES)
      throw new GraftwayError("exhausted", `There may be ${MAX_NAMESPACES} namespaces.`);

    const isClash = this.registered.has(prefix);
    const chosen = isClash || (PREFIX.test(prefix) && !this.#taken.has(prefix)) ? prefix : this.#freePrefix();
    (isClash ? this.clashes : this.added).push({ prefix: chosen, uri });
    this.#prefixes.set(uri, chosen);
    this.#taken.add(chosen);
    return chosen;
  }

  #freePrefix(): string {
    for (let number = 1; ; number++) {
      const prefix = `ns${String(number).padStart(3, "0")}`;
      if (!this.#taken.has(prefix)) return prefix;
    }
  }
}
