import { randomUUID } from "node:crypto";
import { isPauseDue, pause } from "../../../model/async/pacing.js";
import { numberKey } from "../../storage/store/keys.js";
import { type Store, table, type Transaction } from "../../storage/store/store.js";
import { type CommitEvent, reviveEvent, type StoredEvent, storeEvent } from "./events.js";

export const COMMITS = table<{ time: number; events: StoredEvent[] }>("journal");
export const STATE = table<JournalState>("journal-state");
const STATE_KEY = "state";
const BATCH = 500;
const EVENTS_PER_ENTRY = 1000;

interface JournalState {
  /** Distinguishes this store's history from another store's. */
  readonly id: string;
  readonly last: number;
}

export interface JournalEntry {
  readonly number: number;
  readonly events: readonly CommitEvent[];
}

/** The durable history: every commit's events, numbered without gaps. */
export class Journal {
  constructor(private readonly store: Store) {}

  async state(): Promise<JournalState> {
    const state = await this.store.read((snapshot) => snapshot.get(STATE, STATE_KEY));
    return state ?? this.store.transact((transaction) => advance(transaction, 0));
  }

  /** A very large commit takes several numbers, so that no record grows without bound. */
  async append(transaction: Transaction, time: number, all: readonly CommitEvent[]): Promise<JournalEntry[]> {
    const entries: JournalEntry[] = [];
    for (let start = 0; start < all.length; start += EVENTS_PER_ENTRY) {
      if (start > 0 && isPauseDue()) await pause();
      const events = all.slice(start, start + EVENTS_PER_ENTRY);
      const { last } = await advance(transaction, 1);
      transaction.put(COMMITS, numberKey(last), { time, events: events.map(storeEvent) });
      entries.push({ number: last, events });
    }
    return entries;
  }

  /** The next commits. If the first is not `number + 1`, history has been trimmed. */
  async after(number: number): Promise<JournalEntry[]> {
    const rows = await this.store.read((snapshot) =>
      snapshot.range(COMMITS, { after: numberKey(number), limit: BATCH }),
    );
    return rows.map(({ key, row }) => ({ number: Number(key), events: row.events.map(reviveEvent) }));
  }

  /** Drops some commits that are past retention, and says whether more may be. The last always stays. */
  async trim(now: number, { maxAge, maxCommits }: { maxAge: number; maxCommits: number }): Promise<boolean> {
    const { last } = await this.state();
    const oldest = await this.store.read((snapshot) =>
      snapshot.range(COMMITS, { before: numberKey(last), limit: BATCH }),
    );

    const kept = oldest.findIndex(
      ({ key, row }) => row.time >= now - maxAge && Number(key) > last - maxCommits,
    );
    const expired = kept === -1 ? oldest : oldest.slice(0, kept);
    if (expired.length === 0) return false;

    await this.store.transact((transaction) => {
      for (const { key } of expired) transaction.delete(COMMITS, key);
    });
    return expired.length === BATCH;
  }
}

/** Skips a number, which tells every gateway and watcher that anything may have changed. */
export async function leaveGap(transaction: Transaction, time: number): Promise<void> {
  const { last } = await advance(transaction, 2);
  transaction.put(COMMITS, numberKey(last), { time, events: [] });
}

async function advance(transaction: Transaction, by: number): Promise<JournalState> {
  const { id, last } = (await transaction.get(STATE, STATE_KEY)) ?? { id: randomUUID().slice(0, 8), last: 0 };
  const state = { id, last: last + by };
  transaction.put(STATE, STATE_KEY, state);
  return state;
}
