import type { Binaries } from "../storage/binaries/binaries.js";
import type { Call } from "../base/call.js";
import type { ChangeFeed } from "../sources/changes/feed.js";
import type { Clock } from "../base/clock.js";
import type { CommitRule } from "../tree/commit/rule.js";
import { DraftJudge } from "./draft-judge.js";
import type { Federation } from "../tree/federation/federation.js";
import type { Lifecycle } from "../base/lifecycle.js";
import { referenceIndexer } from "../features/references/reference-index.js";
import { Referrers } from "../features/references/referrers.js";
import { ReferenceRule } from "../features/references/rule.js";
import type { Draft } from "../storage/repository/draft.js";
import type { Repository } from "../storage/repository/repository.js";
import type { Store } from "../storage/store/store.js";
import { TypeRegistry, TYPES_TOPIC } from "../features/types/registry.js";
import { TypeRule } from "../features/types/rule.js";
import { Types } from "../features/types/types.js";
import { usageIndexer } from "../storage/indexes/type-usage.js";
import { Bindings } from "../features/validation/binding.js";
import { SchemaChecker } from "../features/validation/checker.js";
import { ValidationRule } from "../features/validation/rule.js";
import { Schemas } from "../features/validation/schemas.js";

export const CONTENT_INDEXERS = [usageIndexer, referenceIndexer];

/** Node types, references and schemas. */
export interface ContentRules {
  readonly registry: TypeRegistry;
  readonly types: Types;
  readonly referrers: Referrers;
  readonly schemas: Schemas;
  readonly judgeDraft: (call: Call, draft: Draft) => Promise<DraftJudge>;
}

interface ContentParts {
  readonly store: Store;
  readonly binaries: Binaries;
  readonly repository: Repository;
  readonly federation: Federation;
  readonly feed: ChangeFeed;
  readonly clock: Clock;
}

/** Builds the three, and gives the rules by which they join the commit path. */
export async function openContentRules(
  parts: ContentParts,
  lifecycle: Lifecycle,
): Promise<ContentRules & { readonly rules: readonly CommitRule[] }> {
  const registry = new TypeRegistry(parts.store);
  parts.feed.onTopic(TYPES_TOPIC, () => registry.reload());
  await registry.reload();

  const all = {
    ...parts,
    registry,
    bindings: new Bindings(),
    checker: lifecycle.add(new SchemaChecker(parts.clock)),
    isA: (type: string, supertype: string) => registry.current.lineageOf(type).has(supertype),
  };
  return {
    registry,
    types: new Types(all),
    referrers: new Referrers(all),
    schemas: new Schemas(all),
    judgeDraft: (call, draft) => DraftJudge.open(all, call, draft),
    // Types come first: the others must see values as they will be stored.
    rules: [new TypeRule(all), new ReferenceRule(), new ValidationRule(all)],
  };
}
