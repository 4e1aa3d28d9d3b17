import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import fc from "fast-check";
import { GridFSBucket } from "mongodb";
import { expect, it, onTestFinished } from "vitest";
import { Binary } from "../../../model/binary.js";
import { at, create, move, openSource, patch, remove, signal, useMongo } from "./source.js";

const test = useMongo();
const bucket = (bucketName) => new GridFSBucket(test.db, { bucketName });
const content = (data) => ({ "jcr:data": new Binary({ data: Buffer.from(data) }) });
const count = (name) => test.db.collection(name).countDocuments();

function upload(bucketName, filename, data, options = {}) {
  return pipeline(Readable.from([Buffer.from(data)]), bucket(bucketName).openUploadStream(filename, options));
}

async function makeBucket(name) {
  await test.source.write(create(`/${name}`, { "mongo:kind": "bucket" }));
}

it("shows a bucket as one folder of files, each in its newest revision", async () => {
  await upload("shown", "report.pdf", "old");
  await test.db.collection("shown.files").updateOne({}, { $set: { uploadDate: new Date(0) } });
  await upload("shown", "report.pdf", "newer", { metadata: { owner: "ann" } });
  await upload("shown", "a/b.txt", "slash", { id: "text id" });
  await upload("shown", "", "");
  for (const id of [1, "x"]) await upload("shown", null, "nameless", { id });

  const names = ["~string:", "~string:a%2Fb.txt", "report.pdf", "~id:~1", "~id:x"];
  expect(await test.source.names("/")).toEqual(["shown"]);
  expect(await test.source.names("/shown", 1)).toEqual(names);
  expect(await test.source.get("/shown.files/x")).toBeUndefined();

  const paths = names.map((name) => at(`/shown/${name}`));
  const files = await test.source.connector.getMany(paths, signal);
  expect(files).toEqual(await Promise.all(paths.map(test.source.get)));
  expect(files[2]).toMatchObject({
    type: "nt:file",
    properties: { "jcr:data": { size: 5 }, "jcr:mimeType": "application/pdf", metadata: { owner: "ann" } },
  });

  const texts = await Promise.all(paths.map(async (path) => String(await test.source.read(path))));
  expect(texts).toEqual(["", "slash", "newer", "nameless", "nameless"]);
});

it("shows collections that only look like a bucket as they are", async () => {
  for (const name of ["user.files", "both", "both.files", "both.chunks"]) {
    await test.db.collection(name).insertOne({ _id: "a" });
    expect((await test.source.get(`/${name}/a`)).type).toBe("nt:unstructured");
  }
  expect(await test.source.names("/")).toEqual(
    expect.arrayContaining(["user.files", "both", "both.files", "both.chunks"]),
  );
});

it("reads any range", async () => {
  const data = randomBytes(95);
  await upload("ranges", "f", data, { chunkSizeBytes: 10 });

  await fc.assert(
    fc.asyncProperty(fc.nat(110), fc.option(fc.nat(110), { nil: undefined }), async (offset, length) => {
      expect(await test.source.read("/ranges/f", { offset, length })).toEqual(
        data.subarray(offset, offset + (length ?? 95)),
      );
    }),
    { numRuns: 60 },
  );
});

it("fails a read at a missing chunk", async () => {
  await upload("damaged", "f", "0123456789", { chunkSizeBytes: 2 });
  await test.db.collection("damaged.chunks").deleteOne({ n: 2 });
  await expect(test.source.read("/damaged/f")).rejects.toThrow(/Chunk 2 of "f" is missing/);
});

it("writes files that the driver reads, and keeps metadata across revisions", async () => {
  const data = randomBytes(5_000_000);
  await makeBucket("written");
  await test.source.write(
    create("/written/f", { ...content("first"), metadata: { n: 1 }, "jcr:mimeType": "a/b" }),
  );
  await test.source.write(
    patch("/written/f", {
      "jcr:data": new Binary({ open: () => Readable.from([data.subarray(0, 7), data.subarray(7)]) }),
    }),
  );

  expect((await buffer(bucket("written").openDownloadStreamByName("f"))).equals(data)).toBe(true);
  expect(String(await buffer(bucket("written").openDownloadStreamByName("f", { revision: 0 })))).toBe(
    "first",
  );
  expect((await test.source.get("/written/f")).properties).toMatchObject({
    metadata: { n: 1 },
    "jcr:mimeType": "a/b",
  });

  await test.source.write(patch("/written/f", { metadata: { n: 2 } }));
  expect((await test.source.get("/written/f")).properties.metadata).toEqual({ n: 2 });
  expect(await count("written.files")).toBe(2);
});

it("leaves no chunks when an upload is cut off", async () => {
  await makeBucket("cut");
  async function* open() {
    yield Buffer.alloc(5_000_000);
    expect(await count("cut.chunks")).toBeGreaterThan(0);
    throw new Error("cut off");
  }

  await expect(test.source.write(create("/cut/f", { "jcr:data": new Binary({ open }) }))).rejects.toThrow(
    "cut off",
  );
  expect([await count("cut.files"), await count("cut.chunks")]).toEqual([0, 0]);
});

it("moves and removes every revision, and the bucket itself", async () => {
  await makeBucket("moving");
  await test.source.write(
    create("/moving/a", content("1")),
    patch("/moving/a", content("2")),
    move("/moving/a", "/moving/b"),
  );
  await test.source.write(move("/moving", "/moved"));
  expect([await test.source.names("/moved"), String(await test.source.read("/moved/b"))]).toEqual([
    ["b"],
    "2",
  ]);

  await test.source.write(remove("/moved/b"));
  expect([await count("moved.files"), await count("moved.chunks")]).toEqual([0, 0]);

  await test.source.write(remove("/moved"));
  expect(await test.db.listCollections({ name: /^mov/ }).toArray()).toEqual([]);
});

it("keeps only as many revisions as configured", async () => {
  const source = await openSource({ uri: test.mongo.uriOf("shop"), revisions: 1, buckets: ["pruned"] });
  onTestFinished(source.close);

  await source.write(create("/pruned"), create("/pruned/a", content("1")), patch("/pruned/a", content("2")));
  expect([
    await count("pruned.files"),
    await count("pruned.chunks"),
    String(await source.read("/pruned/a")),
  ]).toEqual([1, 1, "2"]);
});

it("never lets two gateways both replace one version", async () => {
  const other = await openSource({ uri: test.mongo.uriOf("shop") });
  onTestFinished(other.close);
  await makeBucket("raced");
  await test.source.write(create("/raced/f", content("start")));

  let wins = 0;
  for (let round = 0; round < 8; round++) {
    const { version } = await other.get("/raced/f");
    const writes = [test.source, other].map((source) =>
      source.write(patch("/raced/f", content("next"), { version })),
    );
    const failures = (await Promise.allSettled(writes)).filter(({ status }) => status === "rejected");

    expect(failures.length).toBeGreaterThan(0);
    for (const { reason } of failures) expect(reason.kind).toBe("conflict");
    wins += 2 - failures.length;
  }
  expect([await count("raced.files"), await count("raced.chunks")]).toEqual([wins + 1, wins + 1]);
});
