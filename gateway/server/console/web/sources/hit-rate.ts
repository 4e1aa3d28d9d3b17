import { svg } from "../dom.js";
import { formatShare, plural } from "../format.js";
import type { SourceJson } from "../replies.js";

const MINUTES = 2;
const SPAN = MINUTES * 60_000;
const [WIDTH, HEIGHT] = [400, 80];
const AREA = { left: 40, right: WIDTH - 4, top: 7, bottom: HEIGHT - 18 };

/** The cache's lookups between two polls. */
interface HitSample {
  readonly time: number;
  readonly hits: number;
  readonly lookups: number;
}

export function lookupsOf({ hits, misses, stale }: SourceJson): number {
  return hits + misses + stale;
}

/** The recent hit rate of one source. The gateway keeps only totals, so the history starts with the page. */
export class HitRate {
  #last: SourceJson | undefined;
  #samples: HitSample[] = [];

  record(source: SourceJson, time: number): void {
    const last = this.#last;
    this.#last = source;
    this.#samples = this.#samples.filter((sample) => sample.time > time - SPAN);
    if (!last) return;

    // The totals start again when a source is reopened.
    const [hits, lookups] = [source.hits - last.hits, lookupsOf(source) - lookupsOf(last)];
    if (lookups > 0 && hits >= 0 && hits <= lookups) this.#samples.push({ time, hits, lookups });
  }

  /** The rate as a line, over bars for the number of lookups. */
  plot(now: number): SVGElement {
    const samples = this.#samples;
    const x = (time: number): number => AREA.right - ((now - time) / SPAN) * (AREA.right - AREA.left);
    const busiest = Math.max(...samples.map(({ lookups }) => lookups));

    const bars = samples.map(({ time, lookups }) => {
      const top = y((0.6 * lookups) / busiest);
      return svg("rect", { class: "bar", x: x(time) - 2, y: top, width: 4, height: AREA.bottom - top });
    });
    const points = samples.map(({ time, hits, lookups }) => `${x(time)},${y(hits / lookups)}`);
    const dots = samples.map((sample) => {
      const center = { cx: x(sample.time), cy: y(sample.hits / sample.lookups) };
      return svg("circle", { class: "dot", ...center, r: 2 }, svg("title", {}, describe([sample])));
    });

    const summary = `${describe(samples)} in the last ${MINUTES} minutes`;
    return svg(
      "svg",
      { class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": summary },
      ...axes(),
      ...bars,
      svg("polyline", { class: "line", points: points.join(" ") }),
      ...dots,
      label((AREA.left + AREA.right) / 2, HEIGHT - 3, "middle", describe(samples)),
    );
  }
}

function describe(samples: readonly HitSample[]): string {
  const hits = samples.reduce((sum, sample) => sum + sample.hits, 0);
  const lookups = samples.reduce((sum, sample) => sum + sample.lookups, 0);
  return lookups === 0 ? "No lookups" : `${formatShare(hits / lookups)} hits of ${plural(lookups, "lookup")}`;
}

function y(share: number): number {
  return AREA.bottom - share * (AREA.bottom - AREA.top);
}

function axes(): SVGElement[] {
  const levels = [0, 0.5, 1].flatMap((share) => [
    svg("line", { class: "grid", x1: AREA.left, x2: AREA.right, y1: y(share), y2: y(share) }),
    label(AREA.left - 5, y(share) + 3, "end", formatShare(share)),
  ]);
  const start = label(AREA.left, HEIGHT - 3, "start", `${MINUTES} min ago`);
  return [...levels, start, label(AREA.right, HEIGHT - 3, "end", "now")];
}

function label(left: number, baseline: number, anchor: string, text: string): SVGElement {
  return svg("text", { x: left, y: baseline, "text-anchor": anchor }, text);
}
