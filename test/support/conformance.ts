import { afterAll, beforeAll, describe, expect, it } from "vitest";
import type { Connector } from "../../connectors/sdk/connector.js";
import { RULES } from "../../connectors/sdk/testing/rules/index.js";
import { Suite, type SuiteOptions } from "../../connectors/sdk/testing/suite.js";

export { openConnector } from "../../connectors/sdk/testing/index.js";

export interface ConformanceSetup extends SuiteOptions {
  /** Called once. The connector is closed afterwards. */
  readonly open: () => Connector | Promise<Connector>;
  /** The rules that do not apply to this source. Every other one must pass, so none drops out unseen. */
  readonly notApplicable?: readonly string[];
}

/**
 * Runs the conformance kit as one test for each rule:
 *
 *     describeConformance("a folder", {
 *       open: () => openConnector(filesystem, { root }),
 *       scratch: "/scratch",
 *       notApplicable: ["ids", "reorder"],
 *     });
 */
export function describeConformance(title: string, setup: ConformanceSetup): void {
  describe(`conformance of ${title}`, () => {
    let connector: Connector | undefined;
    let suite: Suite | undefined;

    beforeAll(async () => {
      connector = await setup.open();
      suite = await Suite.open(connector, { timeout: 30_000, ...setup });
    });

    afterAll(async () => {
      await suite?.close();
      await connector?.close?.();
    });

    for (const rule of RULES) {
      const applies = !setup.notApplicable?.includes(rule.name);

      it(`${rule.name}: ${applies ? rule.summary : "does not apply"}`, async () => {
        const result = await suite?.check(rule);
        expect(result?.status, result?.detail).toBe(applies ? "passed" : "not-applicable");
      });
    }
  });
}
