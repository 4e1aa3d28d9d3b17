import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { isAbsolute, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { z } from "zod";
import { CONTRACT_VERSION } from "../../connectors/sdk/define.js";
import { GraftwayError, messageOf, quote } from "../../model/error.js";
import { offerChoices } from "./choices.js";

const LOAD_TIMEOUT = 30_000;
const selfExportingPackage = z.object({ name: z.string(), exports: z.unknown().refine(Boolean) });

/** Node remembers an import for ever, a failed one too, so a repaired plugin is imported under a new URL. */
const failures = new Map<string, number>();

/**
 * The default export of a plugin: a file or folder relative to `directory`, or a package installed for it.
 * Throws `not-found` if it is neither. `check` gives the export its type, or throws.
 */
export async function loadPluginModule<Plugin>(
  specifier: string,
  directory: string,
  check: (exported: unknown) => Plugin,
): Promise<Plugin> {
  const url = await resolvePlugin(specifier, directory);
  const attempt = failures.get(url) ?? 0;
  try {
    return check(defaultExport(await importInTime(attempt === 0 ? url : `${url}?attempt=${attempt}`)));
  } catch (error) {
    failures.set(url, attempt + 1);
    Reflect.deleteProperty(createRequire(url).cache, fileURLToPath(url));

    const cause = messageOf(error).replace(/\.?(\n.*)?$/s, "");
    throw new GraftwayError("invalid", `${quote(specifier)} failed to load: ${cause}.${advice(cause)}`, {
      cause: error,
    });
  }
}

/** A missing package may be a mistyped built-in name, so its error suggests those. Other errors are returned as they are. */
export function withBuiltIns(error: unknown, specifier: string, builtIn: Iterable<string>): unknown {
  if (!(error instanceof GraftwayError) || error.reason !== "NO_PACKAGE") return error;

  const choices = offerChoices(specifier, [...builtIn]);
  return new GraftwayError(
    "not-found",
    `${quote(specifier)} is not built in. ${choices} If it is a plugin: ${error.message}`,
  );
}

/** Gives a check that a value is a plugin of one kind: one that `maker` made, with the function `method`. */
export function pluginCheck<Plugin>(
  method: keyof Plugin & string,
  maker: string,
): (plugin: unknown) => Plugin {
  const isPlugin = (plugin: unknown): plugin is Plugin => pluginFault(plugin, method, maker) === undefined;
  return (plugin) => {
    if (isPlugin(plugin)) return plugin;
    throw new GraftwayError("invalid", pluginFault(plugin, method, maker) ?? "");
  };
}

function pluginFault(plugin: unknown, method: string, maker: string): string | undefined {
  const remake = `Export the result of ${maker}({ name, ${method} }) as the default.`;
  if (typeof plugin !== "object" || plugin === null) return `it exports no definition. ${remake}`;

  const field = (name: string): unknown => Reflect.get(plugin, name);
  const version = field("contractVersion");
  if (typeof version !== "number") return `it states no contract version. ${remake}`;
  if (version !== CONTRACT_VERSION) {
    const outdated = version > CONTRACT_VERSION ? "Graftway" : "the plugin";
    return `it is written for contract version ${version}, and this gateway has ${CONTRACT_VERSION}. Upgrade ${outdated}.`;
  }

  if (typeof field("name") !== "string" || field("name") === "") return `it has no name. ${remake}`;
  if (typeof field(method) !== "function") return `it has no ${method} function. ${remake}`;
  if (field("options") !== undefined && !(field("options") instanceof z.ZodType)) {
    return 'its options are not a zod 4 schema. Make one with the z that "graftway/connector" exports.';
  }
  return undefined;
}

/** The URL of a plugin's entry file. */
export async function resolvePlugin(specifier: string, directory: string): Promise<string> {
  const path = resolve(directory, specifier);
  const isPath =
    isAbsolute(specifier) ||
    specifier.startsWith(".") ||
    (/\.[cm]?[jt]s$/.test(specifier) && existsSync(path));
  const url = isPath ? await resolvePath(path) : await resolvePackage(specifier, directory);
  if (url !== undefined) return url;

  if (!isPath) {
    const fix = existsSync(path)
      ? `For the one beside the configuration, write ./${specifier}.`
      : "Install it there.";
    throw new GraftwayError(
      "not-found",
      `there is no package ${quote(specifier)} in or above ${directory}. ${fix}`,
      { reason: "NO_PACKAGE" },
    );
  }
  const fault = existsSync(path)
    ? `${path} has no entry file. Build it, or name the file.`
    : `there is no file ${path}.`;
  throw new GraftwayError("not-found", fault);
}

async function resolvePath(path: string): Promise<string | undefined> {
  // Node reads a folder's "exports" only when the package is asked for by name.
  const manifest = await readFile(join(path, "package.json"), "utf8")
    .then((text) => selfExportingPackage.parse(JSON.parse(text)))
    .catch(() => undefined);
  return manifest ? resolvePackage(manifest.name, path) : resolveAsRequire(path, path);
}

async function resolvePackage(name: string, directory: string): Promise<string | undefined> {
  return resolveAsRequire(name, directory) ?? (await resolveAsImport(name, directory));
}

function resolveAsRequire(specifier: string, directory: string): string | undefined {
  try {
    const file = createRequire(join(directory, "graftway.yaml")).resolve(specifier);
    return isAbsolute(file) ? pathToFileURL(file).href : undefined;
  } catch {
    return undefined;
  }
}

/** For packages that export to `import` alone. Without a flag, Node resolves those only from its own folder. */
async function resolveAsImport(name: string, directory: string): Promise<string | undefined> {
  const script = "process.stdout.write(import.meta.resolve(process.argv[1]))";
  const args = ["--input-type=module", "--eval", script, "--", name];
  try {
    const { stdout } = await promisify(execFile)(process.execPath, args, {
      cwd: directory,
      timeout: LOAD_TIMEOUT,
    });
    return stdout.startsWith("file:") ? stdout : undefined;
  } catch {
    return undefined;
  }
}

async function importInTime(url: string): Promise<unknown> {
  let timer: NodeJS.Timeout | undefined;
  const tooSlow = new Promise((_, reject) => {
    timer = setTimeout(reject, LOAD_TIMEOUT, new Error(`it took more than ${LOAD_TIMEOUT / 1000} s`));
  });
  try {
    return await Promise.race([import(url), tooSlow]);
  } finally {
    clearTimeout(timer);
  }
}

/** CommonJS compiled from a module has its default one level further down. */
function defaultExport(module: unknown): unknown {
  const unwrap = (value: unknown): unknown =>
    typeof value === "object" && value !== null && "default" in value ? value.default : value;
  return unwrap(unwrap(module));
}

function advice(cause: string): string {
  if (/Unknown file extension "\.[cm]?ts"/.test(cause)) return " Compile it, and name the JavaScript file.";
  if (/Cannot find (package|module) '[^./]/.test(cause)) return " Install that package beside the plugin.";
  if (cause.includes("outside a module"))
    return ' Name it .mjs, or set "type": "module" in its package.json.';
  return "";
}
