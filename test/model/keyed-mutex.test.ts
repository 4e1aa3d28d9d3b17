import { setImmediate } from "node:timers/promises";
import { expect, it } from "vitest";
import { KeyedMutex } from "../../model/async/keyed-mutex.js";

/** Work that records its start, and runs until it is ended. */
function holdersOf(mutex: KeyedMutex) {
  const started: string[] = [];
  function hold(name: string, keys: string[], signal?: AbortSignal) {
    let end: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    return { end, result: mutex.runExclusive(keys, () => (started.push(name), ended), signal) };
  }
  return { hold, started: () => setImmediate(started) };
}

it("keeps work waiting for a key, even when the caller ahead of it gives up", async () => {
  const { hold, started } = holdersOf(new KeyedMutex());
  const impatient = new AbortController();
  const first = hold("first", ["a"]);
  const second = hold("second", ["a", "b"], impatient.signal);
  hold("third", ["a"]);
  hold("unrelated", ["c"]);

  impatient.abort();
  await expect(second.result).rejects.toMatchObject({ kind: "cancelled" });
  expect(await started()).toEqual(["first", "unrelated"]);

  first.end();
  expect(await started()).toEqual(["first", "unrelated", "third"]);
});

it("runs work on conflicting keys in order of arrival", async () => {
  const { hold, started } = holdersOf(new KeyedMutex((a, b) => a.startsWith(b) || b.startsWith(a)));
  const file = hold("file", ["/a/1"]);
  const folder = hold("folder", ["/a"]);
  hold("other file", ["/a/2"]);
  hold("elsewhere", ["/b"]);
  expect(await started()).toEqual(["file", "elsewhere"]);

  file.end();
  expect(await started()).toEqual(["file", "elsewhere", "folder"]);

  folder.end();
  expect(await started()).toEqual(["file", "elsewhere", "folder", "other file"]);
});
