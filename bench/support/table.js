// A row is { work, measured, against, ratio, target }. Only the first two are required.

import { MIB } from "./data.js";

export const atLeast = (bound) => ({ text: `≥ ${bound}×`, isMet: ({ ratio }) => ratio >= bound });
export const atMost = (bound) => ({ text: `≤ ${bound}×`, isMet: ({ ratio }) => ratio <= bound });

export const count = (number) => Math.round(number).toLocaleString("en-US");
export const megabytes = (bytes) => `${count(bytes / MIB)} MB`;
export const ms = (time) => `${time < 100 ? time.toFixed(time < 10 ? 2 : 1) : count(time)} ms`;

const perSecond = ({ rate, cpu }) => `${count(rate)}/s (${cpu < 10 ? cpu.toFixed(1) : count(cpu)} µs)`;

export function rateRow(work, ours, peer, theirs, target) {
  const ratio = ours.rate / theirs.rate;
  return { work, measured: perSecond(ours), against: `${peer} ${perSecond(theirs)}`, ratio, target };
}

export function timeRow(work, ours, peer, theirs, target) {
  return { work, measured: ms(ours), against: `${peer} ${ms(theirs)}`, ratio: ours / theirs, target };
}

const timeAndCpu = ({ time, cpu }) => `${ms(time)} (${ms(cpu)})`;

/** For the results of `compare`. The ratio is of wall times. */
export function costRow(work, ours, peer, theirs, target) {
  const ratio = ours.time / theirs.time;
  return { work, measured: timeAndCpu(ours), against: `${peer} ${timeAndCpu(theirs)}`, ratio, target };
}

export const isMiss = (row) => row.target?.isMet(row) === false;

export function cellsOf(row) {
  const { work, measured, against = "", ratio, target } = row;
  const verdict = isMiss(row) ? "MISS" : target ? "met" : "";
  return [
    work,
    measured,
    against,
    ratio === undefined ? "" : `${ratio.toFixed(2)}×`,
    target?.text ?? "",
    verdict,
  ];
}

/** Markdown, aligned so that it reads in a terminal too. */
export function printTable(rows) {
  const lines = [["Work", "Measured", "Against", "Ratio", "Target", "Result"], ...rows.map(cellsOf)];
  const widths = lines[0].map((_, i) => Math.max(...lines.map((cells) => cells[i].length)));
  const rule = widths.map((width) => "-".repeat(width));

  for (const cells of lines.toSpliced(1, 0, rule))
    console.log(`| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`);
}
