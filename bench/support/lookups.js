import { fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { percentile, timeOf } from "./rounds.js";
import { ms } from "./table.js";

/** Gets one node over and over until `work` ends. With no work, it measures an idle gateway. */
export async function lookUpDuring(client, path, work = sleep(3000)) {
  const times = [];
  let isOver = false;
  void work.catch(() => undefined).then(() => (isOver = true));

  const elapsed = await timeOf(async () => {
    while (!isOver) {
      times.push(await timeOf(() => client.get(path)));
      await sleep(2);
    }
  });
  const [p50, p99, worst] = [0.5, 0.99, 1].map((share) => percentile(times, share));
  return { elapsed, p50, p99, worst, result: await work };
}

/** Starts a process that gets one node. Gives a function like `lookUpDuring`, which takes the work to begin. */
export async function startReader(lab, { address }, path) {
  const reader = fork(new URL("../peers/reader.js", import.meta.url), [address, path]);
  lab.own({ close: () => reader.kill() });

  const exited = new AbortController();
  reader.on("exit", () => exited.abort(new Error("The reader lost the gateway.")));
  const reply = async () => (await once(reader, "message", { signal: exited.signal }))[0];
  await reply();

  return async (work) => {
    reader.send("start");
    await reply();
    const started = performance.now();
    const result = await work();
    const elapsed = performance.now() - started;
    reader.send("stop");
    return { ...(await reply()), elapsed, result };
  };
}

export function lookupRow(what, busy, idle) {
  const spread = ({ p50, p99 }) => `p50 ${ms(p50)}, p99 ${ms(p99)}`;
  return {
    work: `GetNode during ${what} (${(busy.elapsed / 1000).toFixed(1)} s)`,
    measured: spread(busy),
    against: `idle ${spread(idle)}`,
  };
}
