import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import type { SequencerDefinition } from "../../../connectors/sdk/sequencer.js";
import { loadPluginModule, pluginCheck, resolvePlugin, withBuiltIns } from "../../base/plugin-module.js";
import { digest } from "../../storage/store/keys.js";
import { BUILT_IN } from "./formats/index.js";

interface LoadedSequencer {
  readonly definition: SequencerDefinition;
  /** What a sequencer process imports: a built-in's name, or the absolute path of a plugin's entry file. */
  readonly module: string;
  /** Changes with the definition's version, and with the text of a plugin's entry file. */
  readonly revision: string;
}

/** A built-in sequencer, a plugin's file relative to `directory`, or a package installed for it. */
export async function loadSequencer(specifier: string, directory: string): Promise<LoadedSequencer> {
  const builtIn = await BUILT_IN.get(specifier)?.();
  if (builtIn) return { definition: builtIn, module: specifier, revision: builtIn.version ?? "" };

  try {
    const module = fileURLToPath(await resolvePlugin(specifier, directory));
    const definition = await loadPluginModule(specifier, directory, checkSequencer);
    const code = await readFile(module, "utf8");
    return { definition, module, revision: digest(`${definition.version ?? ""}\n${code}`) };
  } catch (error) {
    throw withBuiltIns(error, specifier, BUILT_IN.keys());
  }
}

const checkSequencer = pluginCheck<SequencerDefinition>("sequence", "defineSequencer");
