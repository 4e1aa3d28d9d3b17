import assert from "node:assert/strict";
import { cpuTimeOf } from "./processes.js";

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(Math.floor(values.length * share), values.length - 1)];
}

export const median = (values) => percentile(values, 0.5);

/** The system counts a server's processor time in steps of 10 ms, which only a mean evens out. */
const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;

/**
 * Runs each way once a round, and gives each way's results by its name. The order turns round every time, so
 * that neither drift nor going first favours one. A way is told the round's number, from 0.
 */
export async function interleave(ways, { rounds, warmUp = 1 }) {
  const names = Object.keys(ways);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const result = await ways[name](round);
      if (round >= warmUp) results[name].push(result);
    }
  }
  return results;
}

/** Milliseconds. */
export async function timeOf(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** The median milliseconds of each way. */
export async function medianTimes(ways, options) {
  const timed = mapValues(ways, (way) => (round) => timeOf(() => way(round)));
  return mapValues(await interleave(timed, options), median);
}

/**
 * The median `time` of each way, and its mean `cpu` in this process and in `servers`, in milliseconds. A way is a
 * function, or `{ prepare, run, check }`, of which only `run` is measured. Each is told the round's number, and
 * `check` is first given what `run` returned.
 */
export async function compare(ways, { servers = [], ...options }) {
  const cpuNow = () => {
    const { user, system } = process.cpuUsage();
    return servers.reduce((total, server) => total + cpuTimeOf(server), user + system) / 1000;
  };

  const measured = mapValues(ways, (way) => async (round) => {
    const { prepare, run, check } = typeof way === "function" ? { run: way } : way;
    await prepare?.(round);
    const [cpuBefore, started] = [cpuNow(), performance.now()];
    const result = await run(round);
    const cost = { time: performance.now() - started, cpu: cpuNow() - cpuBefore };
    await check?.(result, round);
    return cost;
  });
  return mapValues(await interleave(measured, options), (costs) => ({
    time: median(costs.map(({ time }) => time)),
    cpu: mean(costs.map(({ cpu }) => cpu)),
  }));
}

/** The median `rate` and mean `cpu` of each load. A machine's speed drifts, so the rounds are many and short. */
export async function medianRates(lab, loads, { rounds = 30, warmUp = 8 } = {}) {
  const ways = mapValues(loads, (load) => () => load(250));
  const options = { rounds: Math.min(lab.scaled(rounds, 3), 2 * rounds), warmUp };
  return mapValues(await interleave(ways, options), (results) => {
    const rates = results.map(({ rate }) => rate);
    assert.ok(median(rates) > 0, "Most rounds had no reply.");
    // Weighted by replies, or one stalled round with few of them would outweigh all the others.
    return { rate: median(rates), cpu: mean(results.map(({ cpu, rate }) => cpu * rate)) / mean(rates) };
  });
}

function mapValues(object, convert) {
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name, convert(value)]));
}
