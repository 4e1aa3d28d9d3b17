// `graftway/connector/testing`: the conformance kit. It needs no test runner, and works in any.

import { GraftwayError, quote } from "../../../model/error.js";
import type { Connector } from "../connector.js";
import type { Rule } from "./rule.js";
import { RULES } from "./rules/index.js";
import { type RuleResult, Suite, type SuiteOptions } from "./suite.js";

export { openConnector } from "./open.js";
export type { RuleResult };

export interface ConformanceOptions extends SuiteOptions {
  /** The names of the rules to check. Default: all. */
  readonly rules?: readonly string[];
  /** Hears of each result as soon as it is known. */
  readonly onResult?: (result: RuleResult) => void;
  /** Stops the run between two rules, so that the scratch path is still cleaned. */
  readonly signal?: AbortSignal;
}

/** Checks an open connector against the contract, and gives a result for each rule. */
export async function checkConformance(
  connector: Connector,
  options: ConformanceOptions = {},
): Promise<RuleResult[]> {
  const rules = options.rules?.map(ruleNamed) ?? RULES;
  const results: RuleResult[] = [];

  const suite = await Suite.open(connector, options);
  try {
    for (const rule of rules) {
      options.signal?.throwIfAborted();
      const result = await suite.check(rule);
      results.push(result);
      options.onResult?.(result);
    }
  } finally {
    await suite.close();
  }
  return results;
}

/** The same, for use in a test: it throws one error that names every broken rule. */
export async function assertConformance(
  connector: Connector,
  options?: ConformanceOptions,
): Promise<RuleResult[]> {
  const results = await checkConformance(connector, options);

  const failures = results.filter(({ status }) => status === "failed");
  if (failures.length > 0) {
    const lines = failures.map(({ rule, summary, detail = "" }) => `- ${rule} (${summary}): ${detail}`);
    throw new Error(
      `The connector breaks ${failures.length} of ${results.length} rules:\n${lines.join("\n")}`,
    );
  }
  return results;
}

function ruleNamed(name: string): Rule {
  const rule = RULES.find((candidate) => candidate.name === name);
  if (rule) return rule;

  const known = RULES.map((candidate) => candidate.name).join(", ");
  throw new GraftwayError("invalid", `There is no rule ${quote(name)}. The rules are: ${known}.`);
}
