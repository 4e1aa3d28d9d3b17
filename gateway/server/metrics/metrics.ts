import { collectDefaultMetrics, Counter, Gauge, Registry } from "prom-client";
import { CallMetrics } from "./call-metrics.js";

type LabelledValue = readonly [labels: Readonly<Record<string, string>>, value: number];

/** A figure that some part keeps anyway, and that is read at each scrape. A name ending in `_total` is a counter. */
export interface ScrapedMetric {
  readonly name: string;
  readonly help: string;
  readonly labelNames?: readonly string[];
  read(): number | readonly LabelledValue[] | Promise<number | readonly LabelledValue[]>;
}

let processRegistry: Registry | undefined;

/** Their timers cannot be stopped, so they start at the first scrape, and all gateways of a process share them. */
function processMetrics(): Registry {
  if (!processRegistry) collectDefaultMetrics({ register: (processRegistry = new Registry()) });
  return processRegistry;
}

/** One gateway's Prometheus metrics. */
export class Metrics {
  readonly #registry = new Registry();
  readonly calls = new CallMetrics();
  readonly contentType = this.#registry.contentType;

  add(metric: ScrapedMetric): void {
    const { name, help, labelNames = [] } = metric;
    async function collect(this: Counter | Gauge): Promise<void> {
      const value = await metric.read();
      const samples: readonly LabelledValue[] = typeof value === "number" ? [[{}, value]] : value;
      this.reset();
      for (const [labels, amount] of samples) this.inc(labels, amount);
    }

    const options = { name, help, labelNames, collect, registers: [] };
    this.#registry.registerMetric(name.endsWith("_total") ? new Counter(options) : new Gauge(options));
  }

  async scrape(): Promise<string> {
    const others = await Registry.merge([this.#registry, processMetrics()]).metrics();
    return `${this.calls.print()}\n${others}`;
  }
}
