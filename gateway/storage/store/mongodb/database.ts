import { type Db, MongoClient } from "mongodb";
import { GraftwayError, messageOf, redact } from "../../../../model/error.js";
import { checkFormat, FORMAT_VERSION } from "../format.js";
import { DUPLICATE_KEY, hasCode, NAMESPACE_EXISTS, storeError } from "./errors.js";

export const META = "graftway.meta";
export const RECORDS = "graftway.records";
export const FILES = "graftway.blobs.files";
export const CHUNKS = "graftway.blobs.chunks";

export const HEAD = "head";
export const TICKET_PREFIX = "ticket:";

const DEFAULT_DATABASE = "graftway";
/** MongoDB 5.0, the first to read at a snapshot outside a transaction. */
const MIN_WIRE_VERSION = 13;

/** The head, or a ticket. */
export interface MetaDocument {
  readonly _id: string;
  readonly format?: number;
  readonly count?: number;
  /** By open store: the head that its last commit made. */
  readonly writers?: Readonly<Record<string, number>>;
}

export interface RecordDocument {
  readonly _id: string;
  readonly json: string;
}

interface StoreState {
  readonly head: number;
  readonly format: number;
}

/** Connects, and makes the database a store if it is not one yet. */
export async function connect(uri: string): Promise<{ db: Db } & StoreState> {
  const db = databaseAt(uri);
  try {
    await checkServer(db);
    return { db, ...(await prepare(db)) };
  } catch (error) {
    await db.client.close();
    throw storeError(error);
  }
}

function databaseAt(uri: string): Db {
  try {
    const name = decodeURIComponent(/^[^/]*\/\/[^/]*\/([^?]+)/.exec(uri)?.[1] ?? DEFAULT_DATABASE);
    // This one option of a URI would win over the write concern below.
    const journaled = uri.replace(/([?&]j(?:ournal)?)=[^&]*/gi, "$1=true");
    const client = new MongoClient(journaled, {
      // The store's guarantees depend on these options, so they override the URI.
      readPreference: "primary",
      readConcern: { level: "local" },
      writeConcern: { w: "majority", journal: true, wtimeoutMS: 10_000 },
      appName: `graftway-store:${name}`,
      // A handshake that hangs (see `withTimeout`) keeps its place for good, and by default there are two.
      ...(!/[?&]maxConnecting=/i.test(uri) && { maxConnecting: 32 }),
      ...(!/[?&]serverSelectionTimeoutMS=/i.test(uri) && { serverSelectionTimeoutMS: 5000 }),
      ...(!/[?&]socketTimeoutMS=/i.test(uri) && { socketTimeoutMS: 90_000 }),
    });
    return client.db(name);
  } catch (error) {
    // The driver's message may quote a piece of the URI that no longer looks like a password.
    const cause = uri.includes("@")
      ? 'percent-encode any of ":/?#[]@%" in the password, and check the options'
      : redact(messageOf(error));
    throw new GraftwayError("invalid", `The store's MongoDB URI is not valid: ${cause}.`);
  }
}

async function checkServer(db: Db): Promise<void> {
  const hello = await db.command({ hello: 1 });
  if (hello.setName === undefined) {
    throw new GraftwayError(
      "refused",
      "The MongoDB store needs a replica set, for transactions and change streams, and this server is not in one. " +
        "One member is enough: start mongod with --replSet and run rs.initiate().",
    );
  }
  if (Number(hello.maxWireVersion) < MIN_WIRE_VERSION) {
    throw new GraftwayError("refused", "The MongoDB store needs MongoDB 5.0 or newer.");
  }
}

async function prepare(db: Db): Promise<StoreState> {
  const meta = db.collection<MetaDocument>(META);
  const head = await meta.findOne({ _id: HEAD });
  if (head) {
    const format = checkFormat(head.format, `the MongoDB database ${db.databaseName}`);
    return { head: head.count ?? 0, format };
  }

  // Other gateways may be doing the same. The head comes last, so whoever finds it finds the rest.
  await db.createCollection(RECORDS).catch(ignoring(NAMESPACE_EXISTS));
  await db.collection(CHUNKS).createIndexes([{ key: { files_id: 1, n: 1 }, unique: true }]);
  await meta
    .insertOne({ _id: HEAD, format: FORMAT_VERSION, count: 0, writers: {} })
    .catch(ignoring(DUPLICATE_KEY));
  return { head: 0, format: FORMAT_VERSION };
}

function ignoring(code: number): (error: unknown) => void {
  return (error) => {
    if (!hasCode(error, code)) throw error;
  };
}
