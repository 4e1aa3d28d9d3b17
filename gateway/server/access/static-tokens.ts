import { createHash } from "node:crypto";
import { resolve } from "node:path";
import type { Logger } from "pino";
import { GraftwayError } from "../../../model/error.js";
import type { Principal } from "./identity.js";
import { ReloadingFiles } from "./reloading-files.js";
import { TOKEN_ADVICE, TOKEN_FORM, type TokenSettings } from "./settings.js";

interface TokenEntry {
  readonly settings: TokenSettings;
  readonly file: ReloadingFiles<readonly string[]> | undefined;
}

/** The tokens that the operator handed out. They are looked up by digest, so timing reveals nothing about them. */
export class StaticTokens {
  #owners = new Map<string, TokenSettings>();

  private constructor(private readonly entries: readonly TokenEntry[]) {}

  static async load(list: readonly TokenSettings[], directory: string): Promise<StaticTokens> {
    const entries = list.map(async (settings): Promise<TokenEntry> => {
      if (settings.file === undefined) return { settings, file: undefined };

      const [key, files] = [`the tokens of "${settings.name}"`, [resolve(directory, settings.file)]];
      return { settings, file: await ReloadingFiles.load({ key, files, make: tokensIn, fallback: [] }) };
    });

    const tokens = new StaticTokens(await Promise.all(entries));
    const [clash] = tokens.#index();
    if (clash !== undefined) throw new GraftwayError("invalid", clash, { reason: "CONFIGURATION" });
    return tokens;
  }

  find(token: string): Principal | undefined {
    const owner = this.#owners.get(digestOf(token));
    return owner && { name: owner.name, roles: owner.roles, until: owner.expires ?? Infinity };
  }

  /** Says whether a file has changed. */
  async refresh(log: Logger): Promise<boolean> {
    const changes = await Promise.all(this.entries.map(async ({ file }) => file?.refresh(log)));
    if (!changes.includes(true)) return false;

    for (const clash of this.#index()) log.warn(clash);
    return true;
  }

  /** A token that two entries share counts for neither. Returns a message for each such token. */
  #index(): string[] {
    const owners = new Map<string, TokenSettings>();
    const clashes = new Map<string, string>();
    for (const { settings, file } of this.entries) {
      for (const digest of new Set((file?.value ?? [settings.token ?? ""]).map(digestOf))) {
        const other = owners.get(digest)?.name;
        if (other) clashes.set(digest, `"${other}" and "${settings.name}" share a token. Give each its own.`);
        owners.set(digest, settings);
      }
    }

    this.#owners = new Map([...owners].filter(([digest]) => !clashes.has(digest)));
    return [...clashes.values()];
  }
}

function tokensIn([text = ""]: readonly string[]): readonly string[] {
  const lines = text.split("\n").map((line) => line.trim());
  const isToken = (line: string): boolean => line !== "" && !line.startsWith("#");

  const faulty = lines.findIndex((line) => isToken(line) && !TOKEN_FORM.test(line));
  if (faulty !== -1) throw new Error(`line ${faulty + 1}: ${TOKEN_ADVICE}`);
  return lines.filter(isToken);
}

function digestOf(token: string): string {
  return createHash("sha256").update(token).digest("base64");
}
