import type { ErrorKind } from "../../../model/error.js";

const CALLS = "graftway_calls_total";
const IN_FLIGHT = "graftway_calls_in_flight";
const DURATION = "graftway_call_duration_seconds";
const BOUNDS = [0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, Infinity];

/** One method's figures, as plain numbers. */
class MethodStats {
  readonly outcomes = new Map<string, number>();
  inFlight = 0;
  /** Each call is counted once, in the first bucket that it fits. */
  readonly buckets = BOUNDS.map((bound) => ({ bound, calls: 0 }));
  seconds = 0;

  begin(): number {
    this.inFlight++;
    return performance.now();
  }

  end(start: number, outcome: ErrorKind | "ok"): void {
    this.inFlight--;
    this.outcomes.set(outcome, (this.outcomes.get(outcome) ?? 0) + 1);

    const seconds = (performance.now() - start) / 1000;
    const bucket = this.buckets.find(({ bound }) => seconds <= bound);
    if (bucket) bucket.calls++;
    this.seconds += seconds;
  }
}

/**
 * How many calls there were, how they ended and how long they took. These do not use prom-client, which would
 * validate and hash the labels on every call.
 */
export class CallMetrics {
  readonly #methods = new Map<string, MethodStats>();

  of(method: string): MethodStats {
    let stats = this.#methods.get(method);
    if (!stats) this.#methods.set(method, (stats = new MethodStats()));
    return stats;
  }

  /** In Prometheus's text format. */
  print(): string {
    const calls = header(CALLS, "counter", "Calls that have ended.");
    const open = header(IN_FLIGHT, "gauge", "Calls and streams under way.");
    const durations = header(
      DURATION,
      "histogram",
      "From a call's arrival to its answer, or to the end of its stream.",
    );

    for (const [name, { outcomes, inFlight, buckets, seconds }] of this.#methods) {
      const method = `method="${name}"`;
      for (const [outcome, count] of outcomes)
        calls.push(`${CALLS}{${method},outcome="${outcome}"} ${count}`);
      open.push(`${IN_FLIGHT}{${method}} ${inFlight}`);

      let total = 0;
      for (const { bound, calls: count } of buckets) {
        total += count;
        durations.push(`${DURATION}_bucket{le="${bound === Infinity ? "+Inf" : bound}",${method}} ${total}`);
      }
      durations.push(`${DURATION}_sum{${method}} ${seconds}`, `${DURATION}_count{${method}} ${total}`);
    }
    return [...calls, ...open, ...durations, ""].join("\n");
  }
}

function header(name: string, type: string, help: string): string[] {
  return [`# HELP ${name} ${help}`, `# TYPE ${name} ${type}`];
}
