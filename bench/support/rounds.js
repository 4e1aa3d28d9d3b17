export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(Math.floor(values.length * share), values.length - 1)];
}

export const median = (values) => percentile(values, 0.5);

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

/** The median `rate` and `cpu` of each load, over rounds of 750 ms. */
export async function medianRates(lab, loads, { rounds = 7, warmUp = 3 } = {}) {
  const ways = mapValues(loads, (load) => () => load(lab.scaled(750, 300)));
  return mapValues(await interleave(ways, { rounds, warmUp }), (results) => ({
    rate: median(results.map(({ rate }) => rate)),
    cpu: median(results.map(({ cpu }) => cpu)),
  }));
}

function mapValues(object, convert) {
  return Object.fromEntries(Object.entries(object).map(([name, value]) => [name, convert(value)]));
}
