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
  return { elapsed, p50: percentile(times, 0.5), p99: percentile(times, 0.99), result: await work };
}

export function lookupRow(what, busy, idle) {
  const spread = ({ p50, p99 }) => `p50 ${ms(p50)}, p99 ${ms(p99)}`;
  return {
    work: `GetNode during ${what} (${(busy.elapsed / 1000).toFixed(1)} s)`,
    measured: spread(busy),
    against: `idle ${spread(idle)}`,
  };
}
