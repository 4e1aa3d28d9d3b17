import { rankBetween } from "../../../model/rank.js";

/** A child's place in its parent's order: a `Rank`, written as text that sorts as the rank does. */
export type Position = string;

const DIGITS = 11;
const LOW_DIGITS = 5;
const LOW_LIMIT = 36 ** LOW_DIGITS;
const ZERO = 2 ** 52;
/** The room left beside a number, so that most insertions need no further level. */
const GAP = 2 ** 12;

export function isPosition(text: string): boolean {
  return text.length <= 100 * DIGITS && text.length % DIGITS === 0 && /^[\da-z]+$/.test(text);
}

export function levelsOf(position: Position): number {
  return position.length / DIGITS;
}

/** After every position made with a lower serial. */
export function lastPosition(serial: number): Position {
  return print(serial);
}

/** It is never a prefix of `high`, so every position `below` it is between the two as well. */
export function between(low: Position | undefined, high: Position): Position {
  return rankBetween(parse(low ?? ""), parse(high), GAP)
    .map(print)
    .join("");
}

/** The `index`th of evenly spaced positions just after `base`. */
export function below(base: Position, index: number): Position {
  return base + print(index * GAP);
}

/** The high half that was printed last. It seldom changes. */
let last = { high: NaN, text: "" };

/** In two halves, because V8 prints small integers several times faster. */
function print(number: number): string {
  const high = Math.floor((ZERO + number) / LOW_LIMIT);
  if (high !== last.high) last = { high, text: high.toString(36).padStart(DIGITS - LOW_DIGITS, "0") };
  return last.text + ((ZERO + number - high * LOW_LIMIT) | 0).toString(36).padStart(LOW_DIGITS, "0");
}

function parse(position: Position): number[] {
  return Array.from(
    { length: levelsOf(position) },
    (_, level) => parseInt(position.slice(level * DIGITS, (level + 1) * DIGITS), 36) - ZERO,
  );
}
