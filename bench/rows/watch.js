import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { EventType } from "../../dist/proto/gen/graftway/v1/node_service.js";
import { fillCollection, fillFolder, folderSource, range } from "../support/data.js";
import { Line, MESSAGE_HEAD } from "../support/http2.js";
import { byPath, WATCH } from "../support/messages.js";
import { percentile } from "../support/rounds.js";
import { startGateway, startMongo } from "../support/servers.js";
import { count, ms } from "../support/table.js";

const WARM_UP = 5;
const EDITS = 30;
const CONNECTIONS = 10;
const PATIENCE = 30_000;

export async function* watch(lab) {
  const folder = fillFolder(lab.folder(), WARM_UP + EDITS);
  const { db, source } = await startMongo(lab);
  const orders = db.collection("orders");
  await fillCollection(orders, WARM_UP + EDITS, () => ({}));
  const gateway = await startGateway(lab, { sources: { docs: folderSource(folder), shop: source } });

  const cases = [
    ["a file", "/docs", (name) => writeFileSync(join(folder, name), "edited")],
    ["MongoDB", "/shop/orders", (_id) => orders.updateOne({ _id }, { $set: { edited: true } })],
  ];
  const watchers = lab.scaled(1000);
  for (const [what, path, edit] of cases) {
    const delays = await delaysOf(gateway, { path, edit, watchers });
    const [p50, p99] = [percentile(delays, 0.5), percentile(delays, 0.99)];
    yield {
      work: `An outside edit of ${what}, to ${count(watchers)} watchers`,
      measured: `p50 ${ms(p50)}, p99 ${ms(p99)}`,
      target: { text: "p99 < 200 ms", isMet: () => p99 < 200 },
    };
  }
}

/** The time from each edit until each watcher hears of it. All of them watch the edited node's parent. */
async function delaysOf(gateway, { path, edit, watchers }) {
  const lines = await Promise.all(range(CONNECTIONS).map(() => Line.open(gateway.port, WATCH.path)));
  let [isAwaited, heard] = [({ type }) => type === EventType.READY, new Map()];

  async function untilAllHave() {
    for (const end = performance.now() + PATIENCE; heard.size < watchers; await sleep(20))
      assert.ok(performance.now() < end, `Only ${heard.size} of ${watchers} watchers heard.`);
  }

  for (const i of range(watchers)) {
    const onEvent = (event) => isAwaited(event) && !heard.has(i) && heard.set(i, performance.now());
    // A watch ends only by losing its connection.
    lines[i % CONNECTIONS].stream(WATCH.encode(byPath(path)), eventsTo(onEvent)).catch(() => undefined);
  }
  await untilAllHave();

  const delays = [];
  for (const i of range(WARM_UP + EDITS)) {
    await sleep(100);
    [isAwaited, heard] = [(event) => event.path === `${path}/n${i}`, new Map()];
    const started = performance.now();
    await edit(`n${i}`);
    await untilAllHave();
    if (i >= WARM_UP) delays.push(...Array.from(heard.values(), (time) => time - started));
  }

  for (const line of lines) line.close();
  return delays;
}

function eventsTo(onEvent) {
  let bytes = Buffer.alloc(0);
  return (chunk) => {
    bytes = Buffer.concat([bytes, chunk]);
    while (bytes.length >= MESSAGE_HEAD && bytes.length >= MESSAGE_HEAD + bytes.readUInt32BE(1)) {
      const end = MESSAGE_HEAD + bytes.readUInt32BE(1);
      onEvent(WATCH.decode(bytes.subarray(MESSAGE_HEAD, end)));
      bytes = bytes.subarray(end);
    }
  };
}
