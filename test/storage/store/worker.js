// Another process on a store: node worker.js FOLDER count|fill. It prints one line for each outcome.
import { pino } from "pino";
import { systemClock as clock } from "../../../dist/gateway/base/clock.js";
import { openStore } from "../../../dist/gateway/storage/store/open.js";

const [directory, task] = process.argv.slice(2);
const store = await openStore(".", { directory, log: pino({ level: "silent" }), clock });
const [ROWS, COUNTS] = [{ name: "rows" }, { name: "counts" }];

async function count() {
  while (true) {
    const counted = await store.transact(async (transaction) => {
      const next = ((await transaction.get(COUNTS, "n")) ?? 0) + 1;
      transaction.put(COUNTS, "n", next);
      transaction.put(ROWS, String(next), next);
      return next;
    });
    console.log(counted);
  }
}

async function fill() {
  const huge = "x".repeat(10_000_000);
  const put = (key, row) => store.transact(async (transaction) => transaction.put(ROWS, key, row));
  const report = (step) =>
    step
      .then(
        () => "done",
        (error) => error.kind,
      )
      .then(console.log);

  await report(put("before", 1));
  await report(put("huge", huge));
  await report(store.blobs.write("huge", [Buffer.from(huge)]));
  await report(put("after", 2));
  await store.close();
}

await (task === "fill" ? fill() : Promise.all([count(), count(), count()]));
