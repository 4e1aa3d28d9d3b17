import type { ConnectorDefinition } from "../../../connectors/sdk/define.js";
import { loadPluginModule, pluginCheck, withBuiltIns } from "../../base/plugin-module.js";

/** The one place that imports the built-in connectors. Each is imported when a source first uses it. */
export const BUILT_IN = new Map<string, () => Promise<{ default: ConnectorDefinition }>>([
  ["filesystem", () => import("../../../connectors/filesystem/index.js")],
  ["memory", () => import("../../../connectors/memory/index.js")],
  ["mongodb", () => import("../../../connectors/mongodb/index.js")],
  ["remote", () => import("../../../connectors/remote/index.js")],
]);

/** A built-in connector, a plugin's file relative to `directory`, or a package installed for it. */
export async function loadConnector(specifier: string, directory: string): Promise<ConnectorDefinition> {
  const builtIn = BUILT_IN.get(specifier);
  if (builtIn) return (await builtIn()).default;

  try {
    return await loadPluginModule(specifier, directory, checkConnector);
  } catch (error) {
    throw withBuiltIns(error, specifier, BUILT_IN.keys());
  }
}

/** Checks the shape and the contract version of a definition. */
export const checkConnector = pluginCheck<ConnectorDefinition>("open", "defineConnector");
