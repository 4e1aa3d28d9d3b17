import type { LockRule } from "../features/locks/lock-rule.js";
import { referenceRule } from "../features/references/rule.js";
import { TypeRule, type TypeRuleParts } from "../features/types/rule.js";
import { type ValidationParts, ValidationRule } from "../features/validation/rule.js";
import { type DepthLimits, depthRule } from "../tree/commit/depth-rule.js";
import { grantRule } from "../tree/commit/grant-rule.js";
import type { CommitRule } from "../tree/commit/rule.js";

interface RulesParts {
  readonly limits: () => DepthLimits;
  readonly lockRule: LockRule;
  readonly types: TypeRuleParts;
  readonly validation: ValidationParts;
}

/** The rules of the write gate, in the order in which they are asked. A rule that is added here holds on every route. */
export function commitRules({ limits, lockRule, types, validation }: RulesParts): CommitRule[] {
  return [
    // Grants come first, so that no other refusal tells of a node that the caller may not see.
    grantRule,
    depthRule(limits),
    lockRule,
    // Types convert values, and the rules after them must see values as they will be stored.
    new TypeRule(types),
    referenceRule,
    new ValidationRule(validation),
  ];
}
