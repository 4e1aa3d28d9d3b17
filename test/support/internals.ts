import { onTestFinished, vi } from "vitest";
import * as assembly from "../../gateway/app/grpc-services.js";
import * as rules from "../../gateway/app/rules.js";
import { testGateway } from "./gateway.js";

/** A test gateway with `parts`, the features that it built, for a test that must reach what no RPC shows. */
export async function gatewayWithParts(input = {}, options = {}) {
  const assembled = vi.spyOn(assembly, "grpcServices");
  try {
    const gateway = await testGateway(input, options);
    const [[features]] = assembled.mock.calls;
    return { ...gateway, parts: { ...features.transfer, ...features } };
  } finally {
    assembled.mockRestore();
  }
}

/** Runs `start` as if `rule` were the last entry in gateway/app/rules.ts. */
export async function withRule(rule, start) {
  const { commitRules } = rules;
  const listed = vi.spyOn(rules, "commitRules").mockImplementation((parts) => [...commitRules(parts), rule]);
  return start().finally(() => listed.mockRestore());
}

/** A gateway with one more rule. It closes when the test ends. */
export async function gatewayWithRule(rule, input = {}) {
  const gateway = await withRule(rule, () => testGateway(input));
  onTestFinished(() => gateway.close());
  return gateway;
}
