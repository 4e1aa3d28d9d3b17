import { compareText } from "../../../model/name.js";
import { type Call, requireAdminEverywhere } from "../../base/call.js";
import { BUILDS, Catalogue, type DeclaredIndex, printProperty } from "../../storage/indexes/catalogue.js";
import type { Reader, Store } from "../../storage/store/store.js";
import type { Federation } from "../../tree/federation/federation.js";
import { parseProperty } from "./index-property.js";

export interface IndexStatus {
  /** As a query writes it. */
  readonly property: string;
  readonly isReady: boolean;
  /** By its build, so far. */
  readonly nodesRead: number;
}

interface DeclaredIndexesParts {
  readonly store: Store;
  readonly federation: Pick<Federation, "workspaces">;
}

/** What an administrator does with indexes. */
export class DeclaredIndexes {
  readonly #catalogue = new Catalogue();

  constructor(private readonly parts: DeclaredIndexesParts) {}

  async create(call: Call, property: string): Promise<IndexStatus> {
    requireAdminEverywhere(call, this.parts.federation.workspaces);
    const names = parseProperty(property);
    return this.parts.store.transact(async (transaction) =>
      statusOf(transaction, await this.#catalogue.add(transaction, names)),
    );
  }

  async delete(call: Call, property: string): Promise<void> {
    requireAdminEverywhere(call, this.parts.federation.workspaces);
    const names = parseProperty(property);
    await this.parts.store.transact((transaction) => this.#catalogue.remove(transaction, names));
  }

  async list(call: Call): Promise<IndexStatus[]> {
    requireAdminEverywhere(call, this.parts.federation.workspaces);
    const statuses = await this.parts.store.read(async (snapshot) =>
      Promise.all((await this.#catalogue.at(snapshot)).map((index) => statusOf(snapshot, index))),
    );
    return statuses.sort((a, b) => compareText(a.property, b.property));
  }
}

async function statusOf(reader: Reader, { id, field, isReady }: DeclaredIndex): Promise<IndexStatus> {
  const build = await reader.get(BUILDS, id);
  return { property: printProperty(field.names), isReady, nodesRead: build?.nodesRead ?? 0 };
}
