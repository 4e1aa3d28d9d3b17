import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { MAX_TRANSACTION_SIZE } from "../../../gateway/storage/store/limits.ts";
import { newFolder, openForTest } from "./folders.ts";
import { get, ROWS, storeSuite } from "./suite.ts";

describe("the LMDB store", () => {
  storeSuite(newFolder);

  it("refuses a transaction past its size limit, whole", async () => {
    const store = await openForTest();
    const row = "x".repeat(2 ** 20);
    const huge = store.transact(async (tx) => {
      for (let i = 0; i <= MAX_TRANSACTION_SIZE / row.length; i++) tx.put(ROWS, String(i), row);
    });
    await expect(huge).rejects.toMatchObject({ kind: "exhausted" });
    expect(await get(store, "0")).toBeUndefined();
  });

  it("makes a missing folder, relative to the configuration's", async () => {
    const directory = newFolder();
    await openForTest("./deep/my.data", directory);
    expect(readdirSync(join(directory, "deep/my.data"))).toContain("data.mdb");
  });

  it("refuses a folder of other files, and leaves it alone", async () => {
    const folder = newFolder();
    writeFileSync(join(folder, "thesis.doc"), "");

    await expect(openForTest(folder)).rejects.toThrow(/not a Graftway store.*thesis\.doc/);
    await expect(openForTest(join(folder, "thesis.doc"))).rejects.toThrow(/cannot be opened/);
    expect(readdirSync(folder)).toEqual(["thesis.doc"]);
  });

  it.each([
    ["graftway-store.json", '{"format":3}', /format 3.*Upgrade/],
    ["graftway-store.json", "", /damaged/],
    ["data.mdb", "something else".repeat(2000), /damaged/],
  ])("refuses a newer or damaged %s", async (name, content, message) => {
    const folder = newFolder();
    await (await openForTest(folder)).close();
    writeFileSync(join(folder, name), content);
    await expect(openForTest(folder)).rejects.toThrow(message);
  });

  it("refuses another kind of URI without repeating it", async () => {
    await expect(openForTest("postgres://me:secret@db/x")).rejects.toThrow(
      /^A store is a .* postgres:\/\/ one\.$/,
    );
  });
});
