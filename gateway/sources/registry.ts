import type { ConnectorDefinition } from "../../connectors/sdk/define.js";
import { GraftwayError, quote } from "../../model/error.js";
import { offerChoices } from "../config/faults.js";
import { loadPluginModule, pluginFault } from "../config/plugin-module.js";

/** The one place that names the built-in connectors. Each is imported when a source first uses it. */
const BUILT_IN = new Map<string, () => Promise<{ default: ConnectorDefinition }>>([
  ["filesystem", () => import("../../connectors/filesystem/index.js")],
  ["memory", () => import("../../connectors/memory/index.js")],
  ["mongodb", () => import("../../connectors/mongodb/index.js")],
  ["remote", () => import("../../connectors/remote/index.js")],
]);

/** A built-in connector, a plugin's file relative to `directory`, or a package installed for it. */
export async function loadConnector(specifier: string, directory: string): Promise<ConnectorDefinition> {
  const builtIn = BUILT_IN.get(specifier);
  if (builtIn) return (await builtIn()).default;

  try {
    return await loadPluginModule(specifier, directory, checkConnector);
  } catch (error) {
    if (!(error instanceof GraftwayError) || error.reason !== "NO_PACKAGE") throw error;

    const choices = offerChoices(specifier, [...BUILT_IN.keys()]);
    throw new GraftwayError(
      "not-found",
      `${quote(specifier)} is not built in. ${choices} If it is a plugin: ${error.message}`,
    );
  }
}

/** Checks the shape and the contract version of a definition. */
export function checkConnector(plugin: unknown): ConnectorDefinition {
  assertConnector(plugin);
  return plugin;
}

function assertConnector(plugin: unknown): asserts plugin is ConnectorDefinition {
  const fault = pluginFault(plugin, "open", "defineConnector");
  if (fault) throw new GraftwayError("invalid", fault);
}
