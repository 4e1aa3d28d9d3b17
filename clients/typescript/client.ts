import type { Properties } from "../../model/value.js";
import { Backups } from "./backups.js";
import { Connection } from "./connection.js";
import { Federation } from "./federation.js";
import { Indexes } from "./indexes.js";
import { Locks } from "./locks.js";
import type { ConnectOptions } from "./options.js";
import { explainQuery, type QueryOptions, type QueryResult, runQuery, type Statement } from "./query.js";
import { listReferrers, type Referrer, type ReferrersOptions } from "./references.js";
import { Schemas } from "./schemas.js";
import { Sequencers } from "./sequencers.js";
import { type ExportOptions, exportTree, type Imported, importFile, type ImportOptions } from "./transfer.js";
import { Types } from "./types.js";
import type { Content } from "./upload.js";
import type { Target } from "./values.js";
import { Versions } from "./versions.js";
import { Workspaces } from "./workspaces.js";
import { Writer } from "./writer.js";

/** A gateway's tree, with each further service as a field. Make one with `connect`, and share it. */
export class GraftwayClient extends Writer {
  readonly federation = new Federation(this.connection);
  readonly types = new Types(this.connection);
  readonly schemas = new Schemas(this.connection);
  readonly indexes = new Indexes(this.connection);
  readonly locks = new Locks(this.connection);
  readonly workspaces = new Workspaces(this.connection);
  readonly versions = new Versions(this.connection);
  readonly sequencers = new Sequencers(this.connection);
  readonly backups = new Backups(this.connection);

  /** Runs JCR-SQL2 text or a built query. Loop over the result, or call its `toArray`. */
  query<Row = Properties>(statement: Statement<Row>, options: QueryOptions = {}): QueryResult<Row> {
    return runQuery(this.connection, statement, options);
  }

  /** A query's plan, with what each source would be asked. */
  explain(statement: Statement<unknown>, options: QueryOptions = {}): Promise<string> {
    return explainQuery(this.connection, statement, options);
  }

  /** The nodes of the own tree that refer to a node. Pages are fetched as the loop goes on. */
  referrers(target: Target, options: ReferrersOptions = {}): AsyncIterable<Referrer> {
    return listReferrers(this.connection, target, options);
  }

  /** Reads system view, document view or JSON into the tree below `parent`, all or nothing. */
  import(parent: Target, content: Content, options: ImportOptions = {}): Promise<Imported> {
    return importFile(this.connection, parent, content, options);
  }

  /** A subtree as the bytes of a file. The file is whole only if the loop ends without an error. */
  export(target: Target, options: ExportOptions = {}): AsyncIterable<Uint8Array> {
    return exportTree(this.connection, target, options);
  }

  /** The same gateway and connection, in another workspace. */
  inWorkspace(workspace: string): GraftwayClient {
    return new GraftwayClient(this.connection.inWorkspace(workspace));
  }

  /** Ends watches and cancels calls in progress, also those of clients made by `inWorkspace`. */
  close(): void {
    this.connection.close();
  }
}

/** Nothing is dialled before the first call, and a lost connection is made again by itself. */
export function connect(address = "127.0.0.1:50051", options: ConnectOptions = {}): GraftwayClient {
  return new GraftwayClient(Connection.open(address, options));
}
