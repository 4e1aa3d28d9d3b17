import { GraftwayError } from "../../model/error.js";
import { isDateInRange } from "../../model/value-input.js";
import type { Duration } from "../gen/google/protobuf/duration.js";
import type { Timestamp } from "../gen/google/protobuf/timestamp.js";
import type { Lifetime } from "../gen/graftway/v1/federation_service.js";

const NANOS_PER_MILLISECOND = 1_000_000;
const NANOS_PER_SECOND = 1_000_000_000;
/** The longest Duration that protobuf allows: 10,000 years. */
const MAX_MILLISECONDS = 315_576_000_000_000;

/** The nanoseconds always count forward, before 1970 too. */
function split(milliseconds: number): Timestamp & Duration {
  const seconds = Math.floor(milliseconds / 1000);
  const nanos = Math.floor((milliseconds - seconds * 1000) * NANOS_PER_MILLISECOND);
  return { seconds: BigInt(seconds), nanos };
}

export function dateToWire(date: Date): Timestamp {
  return split(date.getTime());
}

export function dateFromWire({ seconds, nanos }: { seconds: number | bigint; nanos: number }): Date {
  const milliseconds = Number(seconds) * 1000 + Math.floor(nanos / NANOS_PER_MILLISECOND);
  if (nanos < 0 || nanos >= NANOS_PER_SECOND || !isDateInRange(milliseconds)) {
    throw new GraftwayError(
      "invalid",
      `${seconds} seconds and ${nanos} nanoseconds is not a date in the years 1 to 9999.`,
    );
  }
  return new Date(milliseconds);
}

export function durationToWire(milliseconds: number): Duration {
  if (!(milliseconds >= 0)) {
    throw new GraftwayError("invalid", `A duration must be 0 or more milliseconds, not ${milliseconds}.`);
  }
  return split(Math.min(milliseconds, MAX_MILLISECONDS));
}

/** In milliseconds. */
export function durationFromWire({ seconds, nanos }: Duration): number {
  if (seconds < 0n || nanos < 0) throw new GraftwayError("invalid", "A duration cannot be negative.");
  return Number(seconds) * 1000 + nanos / NANOS_PER_MILLISECOND;
}

/** Infinity is forever. */
export function lifetimeToWire(milliseconds: number): Lifetime {
  if (milliseconds === Infinity) return { kind: { $case: "forever", value: true } };
  return { kind: { $case: "duration", value: durationToWire(milliseconds) } };
}

export function lifetimeFromWire(lifetime: Lifetime | undefined): number {
  if (!lifetime?.kind) return 0;
  return lifetime.kind.$case === "forever" ? Infinity : durationFromWire(lifetime.kind.value);
}
