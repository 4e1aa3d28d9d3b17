import { statSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { type EmbeddedSourceInput, resolveConfig } from "../../../gateway/app/config/load.js";
import { projectedPath } from "../../../gateway/app/config/projections.js";
import { type Config, configSchema } from "../../../gateway/app/config/schema.js";
import { GraftwayError, messageOf, quote, redact } from "../../../model/error.js";
import { LOCAL } from "../../../model/key.js";
import { DEFAULT_WORKSPACE } from "../../../model/node.js";
import { Path } from "../../../model/path.js";

export interface ServeFlags {
  readonly config?: string;
  readonly listen?: string;
  readonly mount?: readonly string[];
  readonly writable?: boolean;
  readonly store?: string;
  readonly http?: string;
  readonly log?: string;
  readonly insecure?: boolean;
}

interface Mount {
  readonly path: Path;
  readonly source: EmbeddedSourceInput;
}

const URI = /^([a-z][a-z\d+.-]*):\/\//i;
const MONGODB_URI = /^mongodb(?:\+srv)?:\/\//;

/** Checks the flags once. The result lays them over a configuration: the first, and each one reloaded. */
export function overlayOf(flags: ServeFlags): (config: Config) => Promise<Config> {
  const settings = settingsOf(flags);
  const mounts = (flags.mount ?? []).map((text) => parseMount(text, flags.writable ?? false));
  if (flags.writable && mounts.length === 0) {
    throw new GraftwayError(
      "invalid",
      '--writable applies to --mount. In a file, give the source "writable: true".',
    );
  }

  return async (config) => {
    let result: Config = { ...config, ...settings };
    for (const mount of mounts) result = await withMount(result, mount);
    return result;
  };
}

function settingsOf({ listen, http, log, store, insecure }: ServeFlags): Partial<Config> {
  const { shape } = configSchema;
  const checked = <T>(flag: string, expected: string, result: { data?: T }): T => {
    if (result.data === undefined) throw new GraftwayError("invalid", `--${flag} takes ${expected}.`);
    return result.data;
  };

  const address = "HOST:PORT, such as 127.0.0.1:50051";
  const levels = `one of ${shape.log.unwrap().options.join(", ")}`;
  return {
    ...(listen !== undefined && { listen: checked("listen", address, shape.listen.safeParse(listen)) }),
    ...(http !== undefined && {
      http: checked("http", `false or ${address}`, shape.http.safeParse(http === "false" ? false : http)),
    }),
    ...(insecure && { insecure }),
    ...(log !== undefined && { log: checked("log", levels, shape.log.safeParse(log)) }),
    ...(store !== undefined && {
      store: locate(checked("store", "a folder or a URI", shape.store.safeParse(store))),
    }),
  };
}

/** A flag's path is relative to where it was typed, not to the configuration. No shell expands `~` after `=`. */
function locate(place: string): string {
  return URI.test(place) ? place : resolve(place.replace(/^~(?=$|[/\\])/, homedir));
}

function parseMount(text: string, writable: boolean): Mount {
  try {
    const [, at, target] = /^(\/[^=]*)=(.+)$/s.exec(text) ?? [];
    if (at === undefined || target === undefined)
      throw new Error("expected /at=DIR or /at=URI, such as /docs=./docs.");

    const path = Path.parse(at).canonicalize();
    if (path.isRoot || path.index > 1) throw new Error("mount it under a name of its own, such as /docs.");
    return { path, source: { ...sourceFor(locate(target)), writable } };
  } catch (error) {
    throw new GraftwayError("invalid", `--mount ${quote(redact(text))}: ${messageOf(error)}`);
  }
}

function sourceFor(target: string): EmbeddedSourceInput {
  if (MONGODB_URI.test(target)) return { connector: "mongodb", options: { uri: target } };
  if (URI.test(target))
    throw new Error("it takes a folder or a mongodb:// URI. Other sources go in graftway.yaml.");
  if (!statSync(target, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`there is no folder ${target}.`);
  return { connector: "filesystem", options: { root: target } };
}

async function withMount(config: Config, { path, source }: Mount): Promise<Config> {
  const isTaken = config.projections.some(
    (other) => other.workspace === DEFAULT_WORKSPACE && projectedPath(other).equals(path),
  );
  if (isTaken)
    throw new GraftwayError(
      "invalid",
      `--mount ${path}: something else is mounted there. Pick another path.`,
    );

  const name = freeSourceName(path, config);
  const projection = { source: name, parent: path.ancestor(1).toString(), alias: path.name };
  const sources = { [name]: { ...source, maxCalls: config.limits.callsPerSource } };
  const added = await resolveConfig({ sources, projections: [projection] }, ".");
  return {
    ...config,
    sources: { ...config.sources, ...added.sources },
    projections: [...config.projections, ...added.projections],
  };
}

/** Named after the whole path, so that keys stay the same when the flags come in another order. */
function freeSourceName(path: Path, { sources }: Config): string {
  const words = path.names.join("-").match(/[\p{L}\p{N}]+/gu) ?? ["mount"];
  const base = Array.from(words.join("-")).slice(0, 56).join("");

  let name = base;
  for (let count = 2; name === LOCAL || Object.hasOwn(sources, name); count++) name = `${base}-${count}`;
  return name;
}
