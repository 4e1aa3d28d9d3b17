import { Counter, Gauge, Histogram, type Registry } from "prom-client";
import type { ErrorKind } from "../../model/error.js";

const BUCKETS = [0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60];

/** One method's figures. Its counts are plain numbers, which are labelled only when they are scraped. */
export class Meter {
  readonly outcomes = new Map<string, number>();
  inFlight = 0;

  constructor(private readonly seconds: Histogram.Internal<"method">) {}

  begin(): number {
    this.inFlight++;
    return performance.now();
  }

  end(start: number, outcome: ErrorKind | "ok"): void {
    this.inFlight--;
    this.outcomes.set(outcome, (this.outcomes.get(outcome) ?? 0) + 1);
    this.seconds.observe((performance.now() - start) / 1000);
  }
}

/** How many calls there were, how they ended and how long they took. */
export class CallMetrics {
  readonly #meters = new Map<string, Meter>();
  readonly #seconds: Histogram<"method">;

  constructor(registry: Registry) {
    const meters = this.#meters;

    this.#seconds = new Histogram({
      name: "graftway_call_duration_seconds",
      help: "From a call's arrival to its answer, or to the end of its stream.",
      labelNames: ["method"],
      buckets: BUCKETS,
      registers: [registry],
    });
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
    if (!meter) this.#meters.set(method, (meter = new Meter(this.#seconds.labels(method))));
    return meter;
  }
}
