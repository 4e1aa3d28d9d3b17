import pMap from "p-map";
import type { CheckedDocument } from "../../../connectors/sdk/checked-connector.js";
import { toError } from "../../../model/error.js";
import type { Path } from "../../../model/path.js";
import { SOURCE_TIMEOUT } from "./deadline.js";
import { MAX_BATCH, PARALLEL_GETS } from "./get-documents.js";
import type { Source } from "./source.js";

interface PendingGet {
  readonly path: Path;
  readonly signal: AbortSignal;
  readonly resolve: (document: CheckedDocument | undefined) => void;
  readonly reject: (error: unknown) => void;
}

/** Turns the gets of one moment, whichever calls they serve, into one round trip where the source can. */
export class DocumentBatcher {
  #wanted: PendingGet[] = [];

  constructor(private readonly source: Source) {}

  get(path: Path, signal: AbortSignal): Promise<CheckedDocument | undefined> {
    return new Promise((resolve, reject) => {
      const count = this.#wanted.push({ path, signal, resolve, reject });
      if (count === MAX_BATCH) this.#send();
      if (count > 1) return;

      // Requests that arrived together are all read before the event loop's turn ends.
      const schedule = this.source.capabilities?.getMany ? setImmediate : queueMicrotask;
      schedule(() => this.#send());
    });
  }

  #send(): void {
    const batch = this.#wanted;
    this.#wanted = [];
    void (batch.length > 1 && this.source.capabilities?.getMany
      ? this.#getTogether(batch)
      : this.#getEach(batch));
  }

  async #getEach(batch: readonly PendingGet[]): Promise<void> {
    const get = ({ path, signal, resolve, reject }: PendingGet) =>
      this.source.call(signal, (connector, limited) => connector.get(path, limited)).then(resolve, reject);
    await pMap(batch, get, { concurrency: PARALLEL_GETS });
  }

  async #getTogether(batch: readonly PendingGet[]): Promise<void> {
    const signals = new Set(batch.map(({ signal }) => signal).filter(({ aborted }) => !aborted));
    if (signals.size === 0) return this.#getEach(batch);

    const abandoned = new AbortController();
    let waiting = signals.size;
    const leave = (): void => {
      if (--waiting === 0) abandoned.abort();
    };
    for (const signal of signals) signal.addEventListener("abort", leave);

    try {
      const paths = batch.map(({ path }) => path);
      const documents = await this.source.call(abandoned.signal, async (connector, signal) =>
        connector.getMany?.(paths, signal),
      );
      batch.forEach(({ resolve }, i) => resolve(documents?.[i]));
    } catch (error) {
      // One bad document must not fail the others, so each is tried alone. After a timeout there is no time for that.
      if (toError(error).reason === SOURCE_TIMEOUT) for (const { reject } of batch) reject(error);
      else await this.#getEach(batch);
    } finally {
      for (const signal of signals) signal.removeEventListener("abort", leave);
    }
  }
}
