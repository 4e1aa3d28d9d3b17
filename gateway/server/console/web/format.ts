import { h } from "./dom.js";
import type { Lifetime } from "./replies.js";

/** What cannot be seen, or would reorder the text around it. */
const UNSEEN = /[\p{Cc}\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff]/gu;
const TIME_UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 };
const SIZE_UNITS = ["B", "KB", "MB", "GB", "TB"];

/** Someone else's name on one line, with escapes for what would not show. */
export function visible(text: string): string {
  return text.replace(UNSEEN, escape);
}

/** The same for a value, which may have lines and tabs. */
export function visibleLines(text: string): string {
  return text.replace(UNSEEN, (character) => ("\t\r\n".includes(character) ? character : escape(character)));
}

export function nameOf(text: string): HTMLElement {
  return h("bdi", { class: "name" }, visible(text));
}

export function formatCount(count: number): string {
  return count.toLocaleString("en");
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), SIZE_UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${SIZE_UNITS[power] ?? ""}`;
}

export function formatLifetime(lifetime: Lifetime): string {
  if (lifetime === "Infinity") return "forever";
  if (lifetime === 0) return "off";

  const unit = Object.entries(TIME_UNITS).find(([, length]) => lifetime % length === 0);
  return unit ? `${lifetime / unit[1]}${unit[0]}` : `${lifetime}ms`;
}

export function formatTime(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)} UTC`;
}

export function formatShare(share: number): string {
  return `${Number((share * 100).toFixed(1))}%`;
}

function escape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
