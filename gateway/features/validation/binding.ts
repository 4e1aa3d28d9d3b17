import { LOCAL } from "../../../model/key.js";
import { Path } from "../../../model/path.js";
import { compileLike, escapeLike } from "../../../model/query/like.js";
import { digest } from "../../storage/store/keys.js";
import { readAll } from "../../storage/store/scan.js";
import { StampedCache } from "../../storage/store/stamped-cache.js";
import { table, type Transaction } from "../../storage/store/store.js";

export interface Schema {
  readonly kind: "json" | "xsd";
  readonly text: string;
  /** The files that it refers to, by the names that it uses. Nothing else is ever read. */
  readonly includes: readonly { readonly name: string; readonly text: string }[];
}

interface BindingRow {
  readonly source: string;
  /** Empty unless the source is the own tree: all workspaces share the others. */
  readonly workspace: string;
  /** In the source, so that every alias is covered. */
  readonly path: string;
  /** With its links followed, when it was bound. Older bindings lack it. */
  readonly realPath?: string;
  readonly schema: Schema;
  /** A pattern for the names of files. With it, only files are checked. */
  readonly files?: string;
  /** How many levels below the path are covered. Default: all. */
  readonly depth?: number;
}

const BINDINGS = table<BindingRow>("validation.bindings");

/** A schema that a subtree must meet. */
export class Binding {
  readonly path: Path;
  /** A binding takes the place of one with the same key. */
  readonly key: string;
  /** The same for the same schema. */
  readonly schemaId: string;

  readonly #matchesLowerCase: (name: string) => boolean;

  constructor(readonly row: BindingRow) {
    const { source, workspace, path, schema, files } = row;
    this.path = Path.parse(path);
    this.key = digest(JSON.stringify([source, workspace, path, schema.kind, files]));
    this.schemaId = digest(JSON.stringify(schema));

    const pattern = files ?? (schema.kind === "json" ? "*.json" : "*.xml");
    this.#matchesLowerCase = compileLike(
      escapeLike(pattern.toLowerCase()).replaceAll("*", "%").replaceAll("?", "_"),
    );
  }

  /** The schema applies to the nodes below the bound node, and not to that node. */
  takesDocumentAt(path: Path): boolean {
    const { schema, files } = this.row;
    return schema.kind === "json" && files === undefined && this.covers(path) && !path.equals(this.path);
  }

  takesFile(name: string): boolean {
    return this.#matchesLowerCase(name.toLowerCase());
  }

  isIn(source: string, workspace: string): boolean {
    return this.row.source === source && (source !== LOCAL || this.row.workspace === workspace);
  }

  covers(path: Path): boolean {
    return this.path.isAtOrAbove(path) && path.depth - this.path.depth <= (this.row.depth ?? Infinity);
  }

  /** Whether it may cover something below a path. */
  reachesBelow(path: Path): boolean {
    return (
      path.isAncestorOf(this.path) || (this.covers(path) && path.depth - this.path.depth !== this.row.depth)
    );
  }
}

/** Every binding, kept in the store and held in memory. */
export class Bindings extends StampedCache<readonly Binding[]> {
  constructor() {
    super("bindings", async (reader) => (await readAll(reader, BINDINGS)).map(({ row }) => new Binding(row)));
  }

  /** Copies the bindings in a workspace's own tree. All workspaces share those in mounted sources. */
  async copyWorkspace(transaction: Transaction, from: string, workspace: string): Promise<void> {
    for (const binding of await this.at(transaction)) {
      if (binding.isIn(LOCAL, from)) this.put(transaction, new Binding({ ...binding.row, workspace }));
    }
  }

  async dropWorkspace(transaction: Transaction, workspace: string): Promise<void> {
    for (const binding of await this.at(transaction))
      if (binding.isIn(LOCAL, workspace)) this.delete(transaction, binding);
  }

  put(transaction: Transaction, { key, row }: Binding): void {
    transaction.put(BINDINGS, key, row);
    this.touch(transaction);
  }

  delete(transaction: Transaction, { key }: Binding): void {
    transaction.delete(BINDINGS, key);
    this.touch(transaction);
  }
}
