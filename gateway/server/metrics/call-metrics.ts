import { Counter, Gauge, type Registry } from "prom-client";
import type { ErrorKind } from "../../../model/error.js";

const DURATION = "graftway_call_duration_seconds";
const BOUNDS = [0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, Infinity];

/** One method's figures. Its counts are plain numbers, which are labelled only when they are scraped. */
export class Meter {
  readonly outcomes = new Map<string, number>();
  inFlight = 0;
  /** The calls that took at most each bound, and longer than the one before. */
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

/** How many calls there were, how they ended and how long they took. */
export class CallMetrics {
  readonly #meters = new Map<string, Meter>();

  constructor(registry: Registry) {
    const meters = this.#meters;

    new Counter({
      name: "graftway_calls_total",
      help: "Calls that have ended.",
      labelNames: ["method", "outcome"],
      registers: [registry],
      collect() {
        this.reset();
        for (const [method, { outcomes }] of meters) {
          for (const [outcome, count] of outcomes) this.inc({ method, outcome }, count);
        }
      },
    });
    new Gauge({
      name: "graftway_calls_in_flight",
      help: "Calls and streams under way.",
      labelNames: ["method"],
      registers: [registry],
      collect() {
        for (const [method, { inFlight }] of meters) this.set({ method }, inFlight);
      },
    });
  }

  of(method: string): Meter {
    let meter = this.#meters.get(method);
    if (!meter) this.#meters.set(method, (meter = new Meter()));
    return meter;
  }

  /** The histogram in Prometheus's text format. The library's own checks and hashes its labels on every call. */
  printDurations(): string {
    const lines = [
      `# HELP ${DURATION} From a call's arrival to its answer, or to the end of its stream.`,
      `# TYPE ${DURATION} histogram`,
    ];
    for (const [method, { buckets, seconds }] of this.#meters) {
      let total = 0;
      for (const { bound, calls } of buckets) {
        total += calls;
        lines.push(
          `${DURATION}_bucket{le="${bound === Infinity ? "+Inf" : bound}",method="${method}"} ${total}`,
        );
      }
      lines.push(
        `${DURATION}_sum{method="${method}"} ${seconds}`,
        `${DURATION}_count{method="${method}"} ${total}`,
      );
    }
    return `${lines.join("\n")}\n`;
  }
}
