import { collectDefaultMetrics, Counter, Gauge, Registry } from "prom-client";
import { CallMetrics } from "./call-metrics.js";

export type Sample = readonly [labels: Readonly<Record<string, string>>, value: number];

/** A figure that some part keeps anyway, and that is read at each scrape. A name ending in `_total` is a counter. */
export interface Reading {
  readonly name: string;
  readonly help: string;
  readonly labelNames?: readonly string[];
  read(): number | readonly Sample[] | Promise<number | readonly Sample[]>;
}

let processRegistry: Registry | undefined;

/** These keep timers for good, so they start at the first scrape, and once for all gateways of a process. */
function processMetrics(): Registry {
  if (!processRegistry) collectDefaultMetrics({ register: (processRegistry = new Registry()) });
  return processRegistry;
}

/** One gateway's Prometheus metrics. */
export class Metrics {
  readonly #registry = new Registry();
  readonly calls = new CallMetrics(this.#registry);
  readonly contentType = this.#registry.contentType;

  add(reading: Reading): void {
    const { name, help, labelNames = [] } = reading;
    async function collect(this: Counter | Gauge): Promise<void> {
      const value = await reading.read();
      const samples: readonly Sample[] = typeof value === "number" ? [[{}, value]] : value;
      this.reset();
      for (const [labels, amount] of samples) this.inc(labels, amount);
    }

    const options = { name, help, labelNames, collect, registers: [] };
    this.#registry.registerMetric(name.endsWith("_total") ? new Counter(options) : new Gauge(options));
  }

  async scrape(): Promise<string> {
    const others = await Registry.merge([this.#registry, processMetrics()]).metrics();
    return `${this.calls.printDurations()}\n${others}`;
  }
}
