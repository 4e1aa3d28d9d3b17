import fc from "fast-check";

// One seed for every property test, so a failure repeats. Set SEED to explore others.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1) });
