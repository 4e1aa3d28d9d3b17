import { messageOf } from "../../../model/error.js";
import { encodeProperties } from "../../../model/value-codec.js";
import { toProperties } from "../../../model/value-input.js";
import { follows } from "../../features/sequencers/derivations.js";
import { loadSequencer } from "../../features/sequencers/registry.js";
import type { RuleConfig, SequencerRule } from "../../features/sequencers/rule.js";
import { digest } from "../../storage/store/keys.js";
import type { ConfigChecker } from "./checker.js";

/** Loads the sequencers of the configured rules, and adds what is wrong with them to the checker's faults. */
export async function loadRules(
  configs: readonly RuleConfig[],
  directory: string,
  checker: ConfigChecker,
): Promise<SequencerRule[]> {
  const rules: SequencerRule[] = [];
  for (const [position, config] of configs.entries()) {
    const at = ["sequencers", position];
    const fault = faultOf(config, configs);
    if (fault) checker.add(at, fault);

    try {
      const { definition, module, revision } = await loadSequencer(config.sequencer, directory);
      const checked = await checker.options(definition.options, config.options, [...at, "options"]);
      // The options will be copied to another process. If they cannot be, fail now and not for every file.
      const checkedOptions = structuredClone(checked);

      const id = digest(
        JSON.stringify([config.workspace, config.sequencer, config.input.text, config.output]),
      );
      const options = JSON.stringify(encodeProperties(toProperties(config.options)));
      rules.push({ ...config, id, checkedOptions, module, revision: digest(`${revision}\n${options}`) });
    } catch (error) {
      checker.add([...at, "sequencer"], messageOf(error));
    }
  }
  return rules;
}

function faultOf(rule: RuleConfig, rules: readonly RuleConfig[]): string | undefined {
  if (rule.output.isAtOrAbove(rule.input.base)) {
    return `its input lies inside its output ${rule.output}, and a rule never reads its own output. Pick another output.`;
  }

  const twin = rules.findIndex(
    (other) =>
      other.workspace === rule.workspace &&
      other.input.text === rule.input.text &&
      other.output.equals(rule.output),
  );
  if (rules[twin] !== rule)
    return `it has the input and the output of sequencers[${twin}]. Pick another output.`;

  const upstream = new Set(rules.filter((writer) => follows(rule, writer)));
  for (const reader of upstream) {
    for (const writer of rules.filter((candidate) => follows(reader, candidate))) upstream.add(writer);
  }
  return upstream.has(rule)
    ? "its output comes back to it as input through other rules. Break the circle."
    : undefined;
}
