import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { type Document, MongoClient } from "mongodb";
import { MongoMember } from "./mongo-member.js";

const REPLICA_SET = "test";
const GUARD = fileURLToPath(new URL("mongo-guard.js", import.meta.url));
const ELECTION_WAIT_MS = 90_000;

/** Starts a real MongoDB: a replica set of `members` servers, or a standalone if that is 0. */
export async function startMongo({ members = 1, args = [] as string[] } = {}) {
  const mongo = new TestMongo(members, args);
  try {
    await mongo.initiate();
  } catch (error) {
    await mongo.close();
    throw error;
  }
  return mongo;
}

export class TestMongo {
  readonly members: MongoMember[];
  readonly folder = mkdtempSync(join(tmpdir(), "graftway-mongo-"));
  private readonly isReplicaSet: boolean;
  // Detached, so that it outlives a Ctrl-C and can clean up.
  private readonly guard = spawn(process.execPath, [GUARD, this.folder], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  private readonly cleaned = once(this.guard, "exit");

  constructor(members: number, extraArgs: readonly string[]) {
    this.isReplicaSet = members > 0;
    const args = this.isReplicaSet ? [`--replSet=${REPLICA_SET}`, "--oplogSize=128"] : [];
    this.members = Array.from(
      { length: Math.max(members, 1) },
      (_, i) =>
        new MongoMember(join(this.folder, String(i)), [...args, ...extraArgs], () => this.tellGuard()),
    );
  }

  /** It names no database. */
  get uri() {
    return this.uriOf("");
  }

  uriOf(database: string) {
    const hosts = this.members.map((member) => member.host).join(",");
    return `mongodb://${hosts}/${database}${this.isReplicaSet ? `?replicaSet=${REPLICA_SET}` : ""}`;
  }

  async initiate() {
    await Promise.all(this.members.map((member) => member.start()));
    if (!this.isReplicaSet) return;

    const members = this.members.map(({ host }, _id) => ({ _id, host }));
    const settings = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 250, catchUpTimeoutMillis: 500 };
    await command(this.members[0], { replSetInitiate: { _id: REPLICA_SET, members, settings } });
    await this.primary();
  }

  /** Starts the members that are stopped, on their old ports and data, and waits for a primary. */
  async start() {
    await Promise.all(this.members.map((member) => member.start()));
    await this.primary();
  }

  /** Shuts every member down in order. */
  async stop() {
    await Promise.all(this.members.map((member) => member.stop()));
  }

  /** Ends every member at once. Only journaled writes survive it. */
  async kill() {
    await Promise.all(this.members.map((member) => member.kill()));
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  /** Waits until a member takes writes. Stop, kill or start that one alone by its own methods. */
  async primary() {
    const deadline = Date.now() + ELECTION_WAIT_MS;
    while (Date.now() < deadline) {
      for (const member of this.members) {
        if (member.pid && (await command(member, { hello: 1 })).isWritablePrimary) return member;
      }
      await sleep(50);
    }
    throw new Error(`No member of ${this.uri} became the primary.`);
  }

  /** Ends every member and deletes the data. */
  async close() {
    await this.kill();
    this.guard.stdin.end();
    await this.cleaned;
  }

  private tellGuard() {
    const running = this.members.flatMap((member) => member.pid ?? []);
    this.guard.stdin.write(`${JSON.stringify(running)}\n`);
  }
}

async function command(member: MongoMember, document: Document) {
  const client = new MongoClient(`mongodb://${member.host}`, { directConnection: true });
  try {
    return await client.db("admin").command(document);
  } finally {
    await client.close();
  }
}
