import { LRUCache } from "lru-cache";
import { type Collection, MongoClient, type MongoClientOptions } from "mongodb";
import { GraftwayError, messageOf, redact, toError } from "../../model/error.js";
import type { MongodbOptions } from "./options.js";

/** Used unless the URI says otherwise. The driver's own wait for a dead server is 30 s. */
const DEFAULTS = { appName: "graftway", serverSelectionTimeoutMS: 3000, connectTimeoutMS: 10_000 };

/** A write is acknowledged once it is durable, and reads must see it, whatever the URI says. */
const REQUIRED: MongoClientOptions = {
  writeConcern: { w: "majority", journal: true },
  readPreference: "primary",
};

const WIRE_VERSIONS = { "5.0": 13, "6.0": 17 };

export interface Namespace {
  readonly database: string;
  readonly collection: string;
}

export class Server {
  private readonly collections = new LRUCache<string, Collection>({ max: 1000 });

  constructor(
    readonly client: MongoClient,
    /** The one database that is shown, if there is just one. */
    readonly database: string | undefined,
    /** A standalone has neither transactions nor change streams. */
    readonly isStandalone: boolean,
    /** Whether change streams can tell of new, empty collections. */
    readonly reportsCreation: boolean,
  ) {}

  /** Handles are kept because making one is a noticeable part of a get. */
  collection({ database, collection }: Namespace): Collection {
    const key = `${database}.${collection}`;
    const known = this.collections.get(key);
    if (known) return known;

    const handle = this.client.db(database).collection(collection);
    this.collections.set(key, handle);
    return handle;
  }

  async ping(signal: AbortSignal): Promise<void> {
    await this.client.db("admin").command({ ping: 1 }, { signal });
  }
}

export async function connect({ uri, database }: MongodbOptions, signal: AbortSignal): Promise<Server> {
  const client = createClient(uri);
  const giveUp = (): void => void client.close().catch(() => undefined);
  signal.addEventListener("abort", giveUp);

  try {
    signal.throwIfAborted();
    await client.connect();
    const hello = await client.db("admin").command({ hello: 1 }, { signal });

    const wireVersion = Number(hello.maxWireVersion);
    if (wireVersion < WIRE_VERSIONS["5.0"]) throw new Error("the server is older than MongoDB 5.0");

    const isStandalone = hello.setName === undefined && hello.msg !== "isdbgrid";
    return new Server(
      client,
      database ?? databaseInUri(client, uri),
      isStandalone,
      wireVersion >= WIRE_VERSIONS["6.0"],
    );
  } catch (error) {
    giveUp();
    if (signal.aborted) throw toError(signal.reason, "cancelled");
    throw new GraftwayError("unavailable", `Cannot connect to MongoDB: ${redact(messageOf(error))}`);
  } finally {
    signal.removeEventListener("abort", giveUp);
  }
}

function createClient(uri: string): MongoClient {
  const defaults = Object.entries(DEFAULTS).filter(([name]) => !new RegExp(`[?&]${name}=`, "i").test(uri));
  // This one option of a URI would win over the write concern that is given here.
  const journaled = uri.replace(/([?&]j(?:ournal)?)=[^&]*/gi, "$1=true");
  try {
    return new MongoClient(journaled, { ...Object.fromEntries(defaults), ...REQUIRED });
  } catch (error) {
    // With a stray "@" or "/" in a password, the driver's message may quote any part of it.
    const cause = uri.includes("@")
      ? "check its options, and percent-encode : / ? # [ ] @ % in the password."
      : redact(messageOf(error));
    throw new GraftwayError("invalid", `The MongoDB URI is not valid: ${cause}`);
  }
}

/** A URI that ends in /admin names where its user is kept, not what to show. */
function databaseInUri(client: MongoClient, uri: string): string | undefined {
  const { dbName } = client.options;
  return /^[^/]+\/\/[^/]+\/[^?]/.test(uri) && dbName !== "admin" ? dbName : undefined;
}
