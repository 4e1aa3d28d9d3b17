import type { Scene } from "./scene.js";
import type { SourceKind } from "./sources.js";

/** Why a guard does not stop a route. The matrix asserts that the write then succeeds. */
export const passes = (because: string) => ({ passes: because });
/** Why a guard and a route cannot meet at all. */
export const never = (because: string) => ({ never: because });

/** Why the source refuses the write with or without the guard. The matrix asserts that refusal. */
export const unsupported = (because: string, refusal: string) => ({ unsupported: because, refusal });

export type Exception = Partial<Record<"passes" | "never" | "unsupported" | "refusal", string>>;

export interface WriteRoute {
  readonly title: string;
  /** The RPC or HTTP endpoint that it goes through, if any does. */
  readonly door?: string;
  /** What it does to the scene's subject. `replaces` also sets the types and removes the old children. */
  readonly effect: "adds" | "adds a sibling" | "changes" | "replaces" | "removes" | "reorders" | "clones";
  /** How much of the scene's content it can bring. */
  readonly carries?: "bytes" | "properties" | "subtree";
  /** What a source must have for it, and how a source that lacks it refuses. */
  readonly needs?: { readonly feature: SourceKind["has"][number]; readonly refusal: string | RegExp };
  /** The guards, by name, that do not stop it although they stop others with its effect. */
  readonly except?: Record<string, Exception>;
  /** Why it does not write to a mounted source, although it is not refused there. */
  readonly onlyOwnTree?: string;

  readonly usesSide?: boolean;
  readonly makesFolder?: boolean;
  readonly makesOldNode?: boolean;
  readonly needsAdmin?: boolean;
  readonly takesNoLockTokens?: boolean;
  /** A refusal is the state of its file, and not an error of a call. */
  readonly isSequencer?: boolean;

  /** Sets up, as an admin, what the write starts from. */
  prepare?(scene: Scene): Promise<unknown>;
  /** Throws a GraftwayError if the write is refused. It can be called again after that. */
  write(caller, scene: Scene, options: { lockTokens?: string[] }): Promise<unknown>;
}

export const PLACES_NOTHING = { depth: passes("it puts no node at a new path") };
