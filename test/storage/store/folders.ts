import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { systemClock } from "../../../gateway/base/clock.ts";
import { openStore } from "../../../gateway/storage/store/open.ts";

export const log = pino({ level: "silent" });

/** A folder that is removed when the test ends. */
export function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), "graftway-store-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A store that is closed when the test ends. */
export async function openForTest(location = newFolder(), directory = location) {
  const store = await openStore(location, { directory, log, clock: systemClock });
  onTestFinished(() => store.close());
  return store;
}

export async function* piecesOf(...pieces: (Uint8Array | string | Error)[]) {
  for (const piece of pieces) {
    if (piece instanceof Error) throw piece;
    yield Buffer.from(piece);
  }
}

export async function all<T>(items: AsyncIterable<T>) {
  const found: T[] = [];
  for await (const item of items) found.push(item);
  return found;
}

export async function bytesOf(pieces: AsyncIterable<Uint8Array>) {
  return Buffer.concat(await all(pieces));
}
