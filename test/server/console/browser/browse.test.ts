import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { Path } from "../../../../model/path.js";
import { reference } from "../../../../model/scalar.js";
import { testGateway } from "../../../support/gateway.js";
import { demoWorld } from "../world.js";
import {
  buttonOf,
  expectText,
  fact,
  linkTo,
  region,
  screenshot,
  treeNames,
  treeRow,
  untilLive,
  useBrowser,
} from "./browser.js";

const visit = useBrowser();
let world;
beforeAll(async () => void (world = await demoWorld()));
afterAll(() => world?.close());

const heading = (page) => page.getByRole("heading", { level: 1 });
const cursor = (page) => page.locator(".tree .cursor .name");

describe("the tree", () => {
  it("reads a folder only when it is opened, and marks each mount by its source", async () => {
    const page = await visit(world);
    const listed = new Set();
    page.on("request", (request) => listed.add(new URL(request.url()).searchParams.get("path")));

    await expect.poll(() => treeNames(page)).toEqual(["/", "catalog", "files"]);
    await expectText(page.locator(".tree .badge")).toBe("catalog\nfiles");
    await treeRow(page, "/catalog").locator(".twisty").click();

    await expect.poll(() => treeNames(page)).toEqual(["/", "catalog", "books", "shop", "files"]);
    expect(listed).toContain("/catalog");
    expect(listed).not.toContain("/files");
  });

  it("works by keyboard alone", async () => {
    const page = await visit(world);
    await treeRow(page, "/catalog").waitFor();
    for (let stop = 0; stop < 7; stop++) await page.keyboard.press("Tab");

    for (const [key, name, awaited] of [
      ["ArrowDown", "catalog"],
      ["ArrowRight", "catalog", "/catalog/books"],
      ["ArrowRight", "books"],
      ["ArrowRight", "books", "/catalog/books/emma"],
      ["e", "emma"],
      ["ArrowLeft", "books"],
      ["End", "files"],
      ["ArrowUp", "shop"],
    ]) {
      await page.keyboard.press(key);
      await expectText(cursor(page)).toBe(name);
      if (awaited) await treeRow(page, awaited).waitFor();
    }
    await page.keyboard.press("Enter");
    await expectText(heading(page)).toBe("shop");

    await page.keyboard.type("/files/notes\n");
    await expectText(heading(page)).toBe("notes");
  });

  it("follows deep links by path and by key, and the way back", async () => {
    const { key } = await world.client.get("/catalog/books/dune");
    const page = await visit(world, linkTo("/files/notes/welcome.md"));
    await expectText(page.getByRole("treeitem", { selected: true })).toBe("welcome.md");

    await page.goto(`${world.url}/#/browse?${new URLSearchParams({ key })}`);
    await expectText(page.getByRole("treeitem", { selected: true })).toBe("dune");
    await page.goBack();
    await expectText(heading(page)).toBe("welcome.md");
  });

  it("shows files as they are made, changed, renamed and removed on disk", async () => {
    world.save("live/a.txt", "one");
    const page = await visit(world, linkTo("/files/live/a.txt"));
    await expectText(region(page, "Preview").locator("pre")).toBe("one");
    await untilLive(page);

    world.save("live/a.txt", "three");
    await expectText(region(page, "Preview").locator("pre")).toBe("three");
    world.save("live/b.txt");
    await treeRow(page, "/files/live/b.txt").waitFor();

    // Opening a folder moves the watches to a new connection, and nothing may fall between the two.
    await treeRow(page, "/catalog").locator(".twisty").click();
    renameSync(world.fileAt("live/b.txt"), world.fileAt("live/c.txt"));
    rmSync(world.fileAt("live/a.txt"));
    await expect
      .poll(async () => (await treeNames(page)).filter((name) => name.endsWith(".txt")))
      .toEqual(["c.txt"]);
    await expectText(page.getByRole("alert")).toContain("Not found");

    world.save("live/a.txt", "back");
    await expectText(region(page, "Preview").locator("pre")).toBe("back");
  });

  it("goes on reading while the end of a short page is in sight", async () => {
    await world.client.create("/heavy");
    onTestFinished(() => world.client.remove("/heavy", { recursive: true }));
    for (const name of "abcd") await world.client.create(`/heavy/${name}`, { text: "x".repeat(2 ** 21) });
    const page = await visit(world, linkTo("/files"));
    await untilLive(page);

    await treeRow(page, "/heavy").locator(".twisty").click();
    await expect.poll(async () => (await treeNames(page)).join()).toContain("heavy,a,b,c,d");
  });

  it("reaches the end of a folder of 100,000, and draws only what is in sight", async () => {
    const large = await demoWorld();
    onTestFinished(() => large.close());
    mkdirSync(large.fileAt("a"));
    for (let i = 0; i < 100_000; i++) closeSync(openSync(large.fileAt(`a/${100_000 + i}`), "w"));

    const page = await visit(large, linkTo("/files/a/190000"));
    await expectText(page.locator(".tree .pinned")).toBe("190000");
    const rowCount = () => page.locator(".tree-canvas").evaluate((canvas) => canvas.offsetHeight / 26);
    expect(await rowCount()).toBeLessThan(500);

    await page.getByRole("tree").focus();
    async function scrollOn() {
      await page.keyboard.press("End");
      return treeNames(page);
    }
    await expect.poll(scrollOn, { timeout: 200_000, interval: 100 }).toContain("199999");

    expect(await rowCount()).toBe(100_007);
    expect(await page.getByRole("treeitem").count()).toBeLessThan(70);
    await page.getByRole("tree").evaluate((tree) => (tree.scrollTop = 50_004 * 26));
    await treeRow(page, "/files/a/150000").click();
    await expectText(heading(page)).toBe("150000");
  }, 300_000);
});

describe("a node", () => {
  it("shows typed properties, its key, its cache state and its lock, and follows changes", async () => {
    const { key } = await world.client.get("/catalog/books/solaris");
    const shop = reference((await world.client.get("/catalog/shop")).key);
    const page = await visit(world, linkTo("/catalog/books/solaris"));

    await expectText(region(page, "Properties")).toMatch(
      /year\s+long\s+1961\s+price\s+decimal\s+11\.00\s+tags\s+list/,
    );
    await expectText(fact(page, "Key")).toBe(key);
    await expectText(fact(page, "Cache")).toContain("hit");
    await expectText(fact(page, "Lock")).toBe("none");

    const { token } = await world.client.locks.acquire("/catalog/books", { deep: true, owner: "stocktake" });
    onTestFinished(() => world.client.locks.release(token));
    await world.client.update(
      "/catalog/books/solaris",
      { set: { sold: 2n ** 62n + 1n, shop } },
      { lockTokens: [token] },
    );
    await expectText(region(page, "Properties")).toMatch(/sold\s+long\s+4611686018427387905/);
    await expectText(fact(page, "Lock")).toContain("deep lock by stocktake on /catalog/books until");
    await screenshot(page, "node");

    await region(page, "Properties").getByRole("link").click();
    await expectText(heading(page)).toBe("shop");
    await buttonOf(page, "Invalidate").click();
    await expectText(page.locator(".toast")).toMatch(/^Evicted [1-9]/);
  });

  it("draws a long list on request", async () => {
    await world.client.create("/long", { list: Array.from({ length: 150 }, (_, i) => `item ${i}`) });
    const page = await visit(world, linkTo("/long"));
    await expectText(region(page, "Properties")).toContain("150 items");
    await expectText(region(page, "Properties")).not.toContain("item 149");

    await page.getByRole("button", { name: "more…" }).click();
    await expectText(region(page, "Properties")).toContain("item 149");
    await world.client.remove("/long");
  });

  it("downloads bytes that it cannot preview", async () => {
    const bytes = Buffer.from(Array.from({ length: 256 }, (_, i) => i));
    world.save("bytes/all of them.bin", bytes);
    const page = await visit(world, linkTo("/files/bytes/all of them.bin"));
    await expectText(region(page, "Preview")).toContain("No preview");

    const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download").click()]);
    expect(download.suggestedFilename()).toBe("all of them.bin");
    expect(readFileSync(await download.path())).toEqual(bytes);
  });
});

describe("hostile input", () => {
  const MARKUP = '<img src=x onerror="localStorage.ran=1">';
  const SCRIPT = "<script>localStorage.ran=1</script>";

  it("stays text in names and values, and every name leads to its node", async () => {
    const names = [MARKUP, "a b+c%20&path=#?", "photo[2]", "__proto__", "it's \\", "gpj\u202e.exe"];
    const shown = [...names.slice(0, -1), "gpj\\u202e.exe"];
    await world.client.create("/catalog/odd");
    for (const name of names) await world.client.create(Path.of("catalog", "odd", name), { [name]: SCRIPT });
    const page = await visit(world, linkTo(`/catalog/odd/${MARKUP}`));

    for (const name of shown) {
      await page.getByRole("tree").getByText(name, { exact: true }).click();
      await expectText(heading(page)).toBe(name);
      await expectText(page.locator(".properties bdi")).toBe(`${name}\nstring\n${SCRIPT}`);
    }
    expect(await page.locator("main img, main script").count()).toBe(0);

    await world.client.create("/catalog/odd/it's \\/child");
    await page.goto(`${world.url}/${linkTo("/catalog/odd/it's \\")}`);
    await expectText(heading(page)).toBe("it's \\");
    await page.getByText("Query children").click();
    await expectText(region(page, "Result")).toContain("/catalog/odd/it's \\/child");
  });

  it("never runs a mounted page or picture", async () => {
    world.save("active/page.html", SCRIPT);
    world.save(
      "active/picture.svg",
      `<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40">${SCRIPT}</svg>`,
    );
    const page = await visit(world, linkTo("/files/active/page.html"));
    await expectText(region(page, "Preview").locator("pre")).toBe(SCRIPT);

    await treeRow(page, "/files/active/picture.svg").click();
    const picture = region(page, "Preview").getByRole("img");
    expect(await picture.evaluate((image) => [image.naturalWidth, image.src.split(";")[0]])).toEqual([
      40,
      "data:image/svg+xml",
    ]);

    for (const name of ["page.html", "picture.svg"]) {
      const opening = page.goto(`${world.url}/api/v1/bytes?path=/files/active/${name}`);
      await expect(opening).rejects.toThrow("Download is starting");
    }
    expect(await page.evaluate(() => localStorage.ran)).toBeUndefined();
  });
});

describe("with nothing to show", () => {
  it("says how to mount, that the gateway has gone, and what changed once it is back", async () => {
    const empty = await testGateway({ http: "127.0.0.1:0" });
    const { httpAddress } = empty.gateway;
    const page = await visit({ url: `http://${httpAddress}` });
    await expectText(page.getByRole("article")).toContain("Nothing is mounted");
    await expect.poll(() => treeNames(page)).toEqual(["/", "No children"]);
    await untilLive(page);
    await screenshot(page, "empty");

    await empty.close();
    await expectText(page.locator(".status")).toBe("Offline");
    await buttonOf(page, "Refresh").click();
    await expectText(page.getByRole("alert")).toContain("The gateway does not answer");

    const config = {
      http: httpAddress,
      sources: { scratch: { connector: "memory" } },
      projections: [{ source: "scratch" }],
    };
    const restarted = await testGateway(config);
    onTestFinished(() => restarted.close());
    await expect.poll(() => treeNames(page)).toEqual(["/", "scratch"]);
    await expectText(region(page, "Children")).toContain("scratch");
  });

  it("explains a link that leads nowhere", async () => {
    const page = await visit(world, linkTo("/files/nope"));
    await expectText(page.getByRole("alert")).toMatch(/Not found\s+.*\/files\/nope/);

    await page.goto(`${world.url}/#/elsewhere`);
    await expectText(page.getByRole("main")).toContain("No such page");
    await page.goto(`${world.url}/#/browse?workspace=nope`);
    await page.getByText("Open the default workspace").click();
    await expectText(heading(page)).toBe("/");
  });
});
