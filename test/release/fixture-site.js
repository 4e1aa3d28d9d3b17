// What the script that makes a stored fixture shares with the test that opens it.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const MADE = Date.parse("2026-01-01T00:00:00Z");

/** Locks and history expire, so both sides live at the fixture's time. It passes at the usual speed. */
export function clockFrom(start) {
  const offset = start - Date.now();
  return {
    now: () => Date.now() + offset,
    after(milliseconds, action) {
      const timer = setTimeout(action, Math.min(milliseconds, 2 ** 31 - 1)).unref();
      return () => clearTimeout(timer);
    },
  };
}

/** Fills a folder with the mounted files, and gives the configuration to serve it with. */
export function siteIn(folder) {
  mkdirSync(join(folder, "docs/manuals"), { recursive: true });
  writeFileSync(join(folder, "docs/manuals/setup.md"), "Plug it in.\n");

  return {
    listen: "127.0.0.1:0",
    http: false,
    log: "warn",
    store: "./store",
    sources: { docs: { connector: "filesystem", options: { root: "./docs" }, writable: true, watch: false } },
    projections: [{ source: "docs" }],
    sequencers: [{ sequencer: "csv", input: "/inbox/*.csv", output: "/derived" }],
  };
}

const bytesOf = (length) => Buffer.from(Array.from({ length }, (_, i) => i % 251));

/** One for each place where bytes are kept: in the node, in a record, and in a blob. */
export const FILES = { "tiny.bin": bytesOf(100), "small.bin": bytesOf(2000), "large.bin": bytesOf(50_000) };

/** Long enough to be stored beside its node. */
export const LONG_TEXT = "Æsop told of a tortoise. ".repeat(400);

/** A value of every type, from the constructors of `graftway/client`. */
export function everyValue({ decimal, double, nameValue, pathValue, tagged, uri }) {
  return {
    nothing: null,
    string: "æøå 😀",
    long: 2n ** 63n - 1n,
    zero: 0,
    double: 1.5,
    wholeDouble: double(5),
    notANumber: NaN,
    decimal: decimal("1.10"),
    boolean: false,
    date: new Date(-500),
    name: nameValue("jcr:content"),
    path: pathValue("/a/b[2]"),
    uri: uri("urn:example"),
    tagged: tagged("objectId", "64f0a1b2c3d4e5f601234567"),
    list: [1, "two", []],
    object: { "a.b": { $date: "no date" } },
  };
}
