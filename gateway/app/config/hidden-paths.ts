import { resolve } from "node:path";
import { isPlainObject } from "../../../model/value-input.js";
import { isUrl } from "../../server/access/settings.js";
import type { SourceConfig, SourcesConfig } from "../../sources/connections/settings.js";
import type { Config } from "./schema.js";

/**
 * Adds the paths that no source may show: the store, and the files that hold a secret or decide who is let in.
 * The configuration file is one of them. It may hold passwords, and whoever rewrites it can run any command.
 */
export function withHiddenPaths(config: Config): Config & SourcesConfig {
  const { directory, file, store, tls, access, sources } = config;
  const named = [
    file,
    store,
    mongoKeyFile(store),
    tls?.key,
    tls?.clientCa,
    access?.jwt?.keys,
    ...(access?.tokens ?? []).map((token) => token.file),
    ...Object.values(sources).map(keyFileOf),
  ];
  const files = named.filter((name) => name !== undefined).filter((name) => !isUrl(name));
  return { ...config, hiddenPaths: files.map((name) => resolve(directory, name)) };
}

function keyFileOf({ connector, options: { uri, tls } }: SourceConfig): string | undefined {
  if (connector === "mongodb") return mongoKeyFile(String(uri));

  const key = connector === "remote" && isPlainObject(tls) ? tls.key : undefined;
  return typeof key === "string" && !key.includes("-----BEGIN ") ? key : undefined;
}

/** The driver resolves the file against the working directory. */
function mongoKeyFile(uri: string): string | undefined {
  const options = [...new URLSearchParams(uri.split("?")[1])];
  const file = options.find(([name]) => name.toLowerCase() === "tlscertificatekeyfile")?.[1];
  return file ? resolve(file) : undefined;
}
