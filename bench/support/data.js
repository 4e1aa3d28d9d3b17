import { writeFileSync } from "node:fs";
import { join } from "node:path";

export const KIB = 2 ** 10;
export const MIB = 2 ** 20;

/** With a node's key, path and etag, this makes a reply of about 1 KiB. */
const TEXT_LENGTH = 850;

export function range(count, first = 0) {
  return Array.from({ length: count }, (_, i) => first + i);
}

/** Distinct for each number, so that a reply shows which node it is. */
export function textOf(i, length = TEXT_LENGTH) {
  return `<${i}>`.padEnd(length, " lorem ipsum");
}

/** Calls `write` with the numbers below `count`, a batch at a time. */
export async function inBatches(count, size, write) {
  for (let first = 0; first < count; first += size) await write(range(Math.min(size, count - first), first));
}

/** The files `n0`, `n1` and so on. */
export function fillFolder(folder, count, contentOf = () => "") {
  for (let i = 0; i < count; i++) writeFileSync(join(folder, `n${i}`), contentOf(i));
  return folder;
}

/** The documents `n0`, `n1` and so on. */
export function fillCollection(collection, count, fieldsOf) {
  return inBatches(count, 10_000, (batch) =>
    collection.insertMany(batch.map((i) => ({ _id: `n${i}`, ...fieldsOf(i) }))),
  );
}

/** The nodes `n0`, `n1` and so on, below a new parent. */
export async function fillTree(client, parent, count, propertiesOf) {
  await client.create(parent);
  await inBatches(count, 1000, (batch) =>
    client.commit(batch.map((i) => ({ op: "create", path: `${parent}/n${i}`, properties: propertiesOf(i) }))),
  );
}

export function memorySource(lab, tree) {
  const seed = join(lab.folder(), "seed.json");
  writeFileSync(seed, JSON.stringify(tree));
  return { connector: "memory", options: { seed } };
}

export function folderSource(root) {
  return { connector: "filesystem", options: { root } };
}

/** About 250 bytes, as JSON and as BSON. */
export function orderOf(i) {
  return {
    number: i,
    status: "new",
    customer: `customer ${i % 1000}`,
    total: (i % 500) + 0.25,
    isPaid: i % 2 === 0,
    tags: ["web", "gift"],
    address: { city: "Lisbon", zip: "1000-001" },
    note: textOf(i, 60),
  };
}
