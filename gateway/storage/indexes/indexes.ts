import type { CheckedSearch } from "../../../connectors/sdk/checked-connector.js";
import type { Awaitable } from "../../../connectors/sdk/connector.js";
import type { SearchRequest } from "../../../connectors/sdk/search.js";
import { GraftwayError } from "../../../model/error.js";
import type { BackgroundTask } from "../../base/background-task.js";
import { andThen } from "../../base/waiting.js";
import type { Indexer, NodeChange, SearchedTree } from "../repository/indexer.js";
import type { Reader, Transaction } from "../store/store.js";
import { Catalogue, type DeclaredIndex, printProperty } from "./catalogue.js";
import { NAME_INDEX, updateEntries } from "./entries.js";
import { Maintenance, type MaintenanceParts } from "./maintenance.js";
import { Planner } from "./planner.js";
import { IndexSearch } from "./search.js";
import { markPending } from "./text/tables.js";

/** The own trees' indexes of names, declared properties and words, and the searches that they answer. */
export class Indexes implements Indexer {
  readonly maintenance: BackgroundTask<boolean>;
  readonly #maintainer: Maintenance;
  readonly #catalogue = new Catalogue();

  constructor(parts: MaintenanceParts) {
    this.#maintainer = new Maintenance(parts, this.#catalogue);
    this.maintenance = this.#maintainer.task;
  }

  update(transaction: Transaction, workspace: string, changes: readonly NodeChange[]): Awaitable<void> {
    return andThen(this.#catalogue.at(transaction), (declared) => {
      for (const index of [NAME_INDEX, ...declared]) updateEntries(transaction, index, workspace, changes);
      markPending(
        transaction,
        workspace,
        changes.map(({ ref }) => ref),
      );
      this.#maintainer.noteWrites(changes.length);
    });
  }

  async search(
    source: SearchedTree,
    request: SearchRequest,
    signal: AbortSignal,
  ): Promise<CheckedSearch | undefined> {
    const declared = await source.read(({ reader }) => this.#catalogue.at(reader));
    const ready = declared.filter(({ isReady }) => isReady);

    const tree: SearchedTree = {
      workspace: source.workspace,
      read: (work) =>
        source.read(async (nodes) => {
          signal.throwIfAborted();
          const used = ready.filter((index) => planner.used.has(index));
          await this.#checkKept(nodes.reader, used);
          return work(nodes);
        }),
    };
    const planner = new Planner(tree, [...ready, NAME_INDEX], request);
    const lookup = await planner.plan();
    return lookup && new IndexSearch(tree, request, lookup);
  }

  /** A deleted index loses its entries, and a search that went on in it would miss nodes. */
  async #checkKept(reader: Reader, indexes: readonly DeclaredIndex[]): Promise<void> {
    if (indexes.length === 0) return;

    const current = await this.#catalogue.at(reader);
    const gone = indexes.find(({ id }) => !current.some((index) => index.id === id));
    if (!gone) return;
    throw new GraftwayError(
      "conflict",
      `The index on ${printProperty(gone.field.names)} was deleted while the query read it. Run the query again.`,
    );
  }
}
