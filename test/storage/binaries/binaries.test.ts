import { createHash, randomBytes } from "node:crypto";
import fc from "fast-check";
import { expect, it } from "vitest";
import { Binaries } from "../../../gateway/storage/binaries/binaries.ts";
import { CHUNK_SIZE, MAX_INLINE_SIZE, PIECE_SIZE } from "../../../gateway/storage/binaries/content.ts";
import { Binary, sliceBytes } from "../../../model/binary.ts";
import { manualClock } from "../../support/manual-clock.ts";
import { GRACE, recordCounts, setUp } from "../repository/setup.ts";
import { all, bytesOf, log, piecesOf } from "../store/folders.ts";

const BLOB = randomBytes(100_000);
const hash = (algorithm, data) => createHash(algorithm).update(data).digest("hex");

function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

/** An upload that has begun its first chunk, and waits. */
async function pausedUpload(binaries: Binaries) {
  const [paused, resumed] = [gate(), gate()];
  async function* bytes() {
    yield BLOB;
    paused.open();
    await resumed.opened;
  }
  const putting = binaries.put(bytes());
  await paused.opened;
  return () => (resumed.open(), putting);
}

it.each([0, MAX_INLINE_SIZE, MAX_INLINE_SIZE + 1, PIECE_SIZE, PIECE_SIZE + 1, CHUNK_SIZE, CHUNK_SIZE + 5])(
  "hashes %i bytes, and reads them back whole, again, and in any range",
  async (size) => {
    const { binaries } = await setUp();
    const data = randomBytes(size);
    const handle = await binaries.put(piecesOf(data.subarray(0, 7), "", data.subarray(7)));

    expect([handle.size, handle.sha256, handle.sha1]).toEqual([
      size,
      hash("sha256", data),
      hash("sha1", data),
    ]);
    expect(handle.data !== undefined).toBe(size <= MAX_INLINE_SIZE);
    for (let i = 0; i < 2; i++) expect((await bytesOf(handle.open())).equals(data)).toBe(true);

    const offset = fc.integer({ min: Math.max(size - 20, 0), max: size + 5 });
    const range = fc.record({ offset, length: fc.option(fc.nat(30), { nil: undefined }) });
    const check = async (range) =>
      void expect(await bytesOf(binaries.read(handle, range))).toEqual(sliceBytes(data, range));
    await fc.assert(fc.asyncProperty(range, check), { numRuns: 30 });
  },
);

it("stores equal content once, even if it arrives twice at a time", async () => {
  const { store, binaries } = await setUp();
  await Promise.all([binaries.put(piecesOf(BLOB)), binaries.put(piecesOf(BLOB))]);
  await store.transact((transaction) => binaries.retain(transaction, new Binary({ data: BLOB })));

  expect(await all(store.blobs.list())).toHaveLength(1);
  expect(await recordCounts(store)).toEqual({ "binaries.contents": 1, "binaries.uploads": 1 });
});

it("keeps nothing of an upload that is cut off", async () => {
  const { store, binaries } = await setUp();
  await expect(binaries.put(piecesOf(Buffer.alloc(CHUNK_SIZE + 9), new Error("cut off")))).rejects.toThrow(
    "cut off",
  );
  expect([await all(store.blobs.list()), await recordCounts(store)]).toEqual([[], {}]);
});

it.each([5000, BLOB.length])(
  "keeps %i bytes while they are used, and a grace period longer",
  async (size) => {
    const { store, clock, binaries } = await setUp();
    const handle = await binaries.put(piecesOf(BLOB.subarray(0, size)));
    const change = (method) => store.transact((transaction) => binaries[method](transaction, handle));
    const collectedAfter = async (time) => (clock.advance(time), (await binaries.collect()).contents);

    expect(await collectedAfter(GRACE - 1)).toBe(0);
    await Promise.all([change("retain"), change("retain"), change("release")]);
    expect(await collectedAfter(2 * GRACE)).toBe(0);
    await change("release");
    expect([await collectedAfter(GRACE - 1), await collectedAfter(1)]).toEqual([0, 1]);

    expect([await all(store.blobs.list()), await recordCounts(store)]).toEqual([[], {}]);
    await expect(change("retain")).rejects.toMatchObject({ kind: "invalid" });
    await expect(bytesOf(binaries.read(handle))).rejects.toMatchObject({ kind: "not-found" });
  },
);

it("does not trust the hash that comes with bytes", async () => {
  const { store, binaries } = await setUp();
  const { sha256 } = await binaries.put(piecesOf(BLOB));
  const data = randomBytes(3 * PIECE_SIZE + 1);

  const kept = await store.transact((transaction) =>
    binaries.retain(transaction, new Binary({ sha256, data })),
  );
  const { staged } = await binaries.stage({ staged: new Binary({ sha256, open: () => piecesOf(data) }) });
  expect([kept.sha256, staged.sha256]).toEqual([hash("sha256", data), hash("sha256", data)]);
  expect((await bytesOf(binaries.read(kept))).equals(data)).toBe(true);
});

it("keeps bytes that are uploaded while the same bytes are being collected, by one gateway at a time", async () => {
  const { store, clock, binaries } = await setUp();
  const [deleting, uploaded] = [gate(), gate()];
  const slowBlobs = {
    list: () => store.blobs.list(),
    async delete(id) {
      deleting.open();
      await uploaded.opened;
      await store.blobs.delete(id);
    },
  };
  const slowStore = { blobs: slowBlobs, read: store.read.bind(store), transact: store.transact.bind(store) };
  await binaries.put(piecesOf(BLOB));
  clock.advance(GRACE);

  const collecting = new Binaries({ store: slowStore, clock, log, gracePeriod: GRACE }).collect();
  await deleting.opened;
  expect(await binaries.collect()).toBeUndefined();
  const handle = await binaries.put(piecesOf(BLOB));
  uploaded.open();

  expect(await collecting).toEqual({ contents: 1, blobs: 1 });
  expect((await bytesOf(binaries.read(handle))).equals(BLOB)).toBe(true);
});

it("spares an upload that takes longer than the grace period", async () => {
  const { clock, binaries } = await setUp();
  const finish = await pausedUpload(binaries);
  clock.advance(2 * GRACE);

  expect(await binaries.collect()).toEqual({ contents: 0, blobs: 0 });
  expect((await bytesOf(binaries.read(await finish()))).equals(BLOB)).toBe(true);
});

it("collects, on its timer, the chunks of a gateway that died, and never lets that upload succeed", async () => {
  const { store, clock, binaries } = await setUp();
  const finish = await pausedUpload(new Binaries({ store, clock: manualClock(), log, gracePeriod: GRACE }));

  binaries.start();
  clock.advance(GRACE);
  await expect.poll(() => all(store.blobs.list())).toEqual([]);
  await binaries.close();
  await expect(finish()).rejects.toThrow(/Send it again/);
  expect(await recordCounts(store)).toEqual({});
});

it("fails rather than give part of a binary whose chunk is cut short", async () => {
  const { store, binaries } = await setUp();
  const handle = await binaries.put(piecesOf(BLOB));
  const [{ id }] = await all(store.blobs.list());
  await store.blobs.write(id, piecesOf("short"));

  await expect(bytesOf(binaries.read(handle))).rejects.toThrow(/missing from the store/);
});
