import type { Awaitable } from "../../../../connectors/sdk/connector.js";
import { GraftwayError, toError } from "../../../../model/error.js";
import type { Path } from "../../../../model/path.js";
import type { Gap } from "../../../../model/query/result.js";

const MAX_GAPS_PER_SOURCE = 100;

/** What a query could not read. Each failure either fails the query or, if the caller allows, is noted here. */
export class GapCollector {
  readonly #bySource = new Map<string, Map<string, Gap>>();

  constructor(
    private readonly allowPartial: boolean,
    private readonly signal: AbortSignal,
  ) {}

  get all(): Gap[] {
    return [...this.#bySource.values()].flatMap((gaps) => [...gaps.values()]);
  }

  /** The work's result. Undefined if it failed, and the failure was noted. */
  async attempt<T>(source: string, path: Path, work: () => Awaitable<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      this.note(source, path, error);
      return undefined;
    }
  }

  note(source: string, path: Path, thrown: unknown): void {
    const { kind, reason, metadata, message } = toError(thrown);
    if (this.signal.aborted) throw toError(this.signal.reason, "cancelled");
    if (!this.allowPartial) {
      const advice = "Narrow the query to other paths, or allow a partial result.";
      throw new GraftwayError(kind, `The query cannot read ${path} in "${source}": ${message} ${advice}`, {
        reason,
        metadata: { ...metadata, source },
        cause: thrown,
      });
    }

    const gaps = this.#bySource.get(source) ?? new Map<string, Gap>();
    this.#bySource.set(source, gaps);
    if (gaps.size < MAX_GAPS_PER_SOURCE)
      gaps.set(path.toString(), { source, path: path.toString(), message });
  }
}
