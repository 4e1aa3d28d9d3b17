import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { ACCESS, demoWorld, TOKENS } from "../world.js";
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
beforeAll(async () => void (world = await demoWorld({ hasBrokenSource: true })));
afterAll(() => world?.close());

const queryLink = (q) => `#/query?${new URLSearchParams({ q })}`;

describe("a query", () => {
  it("shows its rows and its plan, and has a link", async () => {
    const page = await visit(world, "#/query");
    await expectText(page.getByRole("main")).toContain("Query the tree in JCR-SQL2");
    await page.keyboard.insertText(
      "SELECT [jcr:path], title, price, tags\nFROM [/catalog/books]\nWHERE year > 1900 ORDER BY year",
    );
    await page.keyboard.press("Control+Enter");

    await expectText(page.locator(".results td:nth-child(3)")).toBe("11.00\n9.90");
    await expectText(region(page, "Plan")).toContain('source "catalog"');
    await screenshot(page, "query");

    await page.reload();
    await region(page, "Result").getByRole("link", { name: "/catalog/books/dune" }).click();
    await expectText(page.getByRole("heading", { level: 1 })).toBe("dune");

    await page.getByRole("link", { name: "Query", exact: true }).click();
    await buttonOf(page, "Explain").click();
    await expectText(page.locator(".output h2")).toBe("Plan");
  });

  it("says what is wrong, that nothing matches, and what was left out", async () => {
    const page = await visit(world, queryLink("SELECT * FORM [/catalog]"));
    await expectText(page.getByRole("alert")).toContain("FORM");

    await page.getByLabel("Statement").fill("SELECT * FROM [/broken]");
    await buttonOf(page, "Run").click();
    await expectText(page.getByRole("alert")).toContain("no route to it");

    await page.getByRole("checkbox").check();
    await buttonOf(page, "Run").click();
    await expectText(region(page, "Result")).toMatch(/\/broken is left out.*No rows/s);
  });

  it("stops at 1,000 rows, or when told to", async () => {
    const rows = Array.from({ length: 40 }, (_, n) => ({ op: "create", path: `/n/${n}`, properties: { n } }));
    await world.client.commit([{ op: "create", path: "/n" }, ...rows]);
    onTestFinished(() => world.client.remove("/n", { recursive: true }));
    const page = await visit(world, queryLink("SELECT a.n, b.n FROM [/n] a CROSS JOIN [/n] b"));

    await expectText(page.getByRole("note")).toContain("the first 1,000 rows");
    expect(await page.locator(".results tbody tr").count()).toBe(1000);

    const endless = ["a", "b", "c", "d", "e", "f"].map((alias) => `[/n] ${alias}`).join(" CROSS JOIN ");
    await page.getByLabel("Statement").fill(`SELECT COUNT(*) FROM ${endless}`);
    await buttonOf(page, "Run").click();
    await buttonOf(page, "Stop").click();
    await expectText(page.getByRole("note")).toBe("The query was stopped.");
  });
});

describe("sources", () => {
  it("show their health and TTL, plot their hit rate, and can be invalidated", async () => {
    const page = await visit(world, "#/sources");
    const files = page.getByRole("group", { name: "files" });
    await expectText(page.getByRole("group", { name: "broken" })).toMatch(/down.*no route to it/s);
    await expectText(files.locator(".badge")).toBe("up");
    await expectText(fact(files, "TTL")).toBe("30s");

    for (const maxAge of [0, undefined, undefined, undefined])
      await world.client.get("/files/notes", { maxAge });
    const plotted = () => files.getByRole("img").getAttribute("aria-label");
    await expect.poll(plotted).toBe("75% hits of 4 lookups in the last 2 minutes");
    expect(await files.locator(".dot").count()).toBeGreaterThan(0);
    await screenshot(page, "sources");

    await buttonOf(files, "Invalidate").click();
    await expectText(page.locator(".toast")).toMatch(/^Evicted [1-9]/);
    await expectText(fact(files, "Cached")).toBe("0 B");
  });

  it("are mounted and unmounted, and the tree follows", async () => {
    const page = await visit(world);
    await treeRow(page, "/files").waitFor();
    await page.getByRole("link", { name: "Sources" }).click();
    await page.getByRole("group", { name: "catalog" }).waitFor();

    await buttonOf(page, "Mount…").click();
    const dialog = page.getByRole("dialog");
    await dialog.getByRole("combobox").selectOption("catalog");
    await dialog.getByLabel("Path in the source").fill("/books");
    await dialog.getByLabel("Alias").fill("files");
    await page.keyboard.press("Enter");
    await expectText(dialog.getByRole("alert")).toContain("already exists");
    await screenshot(page, "mount");

    await dialog.getByLabel("Alias").fill("shelf");
    await page.keyboard.press("Enter");
    await region(page, "Mounts").getByRole("link", { name: "/shelf" }).click();
    await expectText(treeRow(page, "/shelf").locator(".badge")).toBe("catalog");
    await expectText(region(page, "Children")).toContain("dune");

    await page.getByRole("link", { name: "Sources" }).click();
    await buttonOf(page, "Unmount…").click();
    await buttonOf(dialog, "Unmount").click();
    await expectText(region(page, "Mounts")).not.toContain("/shelf");
    await page.getByRole("link", { name: "Browse" }).click();
    await expect.poll(() => treeNames(page)).toEqual(["/", "broken", "catalog", "files"]);
  });

  it("that are down say so in the tree", async () => {
    const page = await visit(world, linkTo("/broken"));
    await expectText(page.getByRole("alert")).toMatch(/Unavailable.*no route to it/s);

    await expectText(page.getByRole("treeitem", { selected: true })).toContain("no answer");

    await treeRow(page, "/broken").click();
    await expectText(page.locator(".tree .error")).toContain("no route to it");
    await expectText(page.locator(".status")).toBe("Partly live");
    await screenshot(page, "down");
  });
});

describe("the page", () => {
  it("follows the system's theme until another is chosen, and remembers that", async () => {
    const page = await visit(world, linkTo("/files"), { colorScheme: "dark" });
    const background = () => page.locator("body").evaluate((body) => getComputedStyle(body).backgroundColor);
    await expectText(region(page, "Children")).toContain("products.csv");
    expect(await background()).toBe("rgb(21, 24, 28)");
    await screenshot(page, "dark");

    await page.getByLabel("Theme").selectOption("light");
    await page.reload();
    await expect.poll(background).toBe("rgb(255, 255, 255)");
  });

  it("moves between workspaces", async () => {
    await world.client.workspaces.create("staging");
    await world.client.inWorkspace("staging").create("/draft");
    const page = await visit(world);
    await page.getByLabel("Workspace").selectOption("staging");

    await treeRow(page, "/draft").click();
    await expectText(page.getByRole("heading", { level: 1 })).toBe("draft");
    expect(page.url()).toContain("workspace=staging");
  });

  it("asks for a token, keeps it out of URLs, and previews, downloads and watches with it", async () => {
    const guarded = await demoWorld({ access: ACCESS });
    onTestFinished(() => guarded.close());
    const page = await visit(guarded, linkTo("/files/notes/welcome.md"));
    const urls = [];
    page.on("request", (request) => urls.push(request.url()));

    await page.getByLabel("Token", { exact: true }).fill("wrong-0123456789abcdef");
    await page.keyboard.press("Enter");
    await expectText(page.getByRole("dialog").getByRole("alert")).toContain("token");
    await screenshot(page, "sign-in");
    await page.getByLabel("Token", { exact: true }).fill(` ${TOKENS.reader} `);
    await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);

    await expectText(region(page, "Preview")).toContain("# Welcome");
    await expect.poll(() => treeNames(page)).toEqual(["/", "files", "notes", "welcome.md"]);
    const [download] = await Promise.all([page.waitForEvent("download"), buttonOf(page, "Download").click()]);
    expect(download.suggestedFilename()).toBe("welcome.md");
    expect(readFileSync(await download.path())).toEqual(readFileSync(guarded.fileAt("notes/welcome.md")));

    guarded.save("notes/dot.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>');
    await treeRow(page, "/files/notes/dot.svg").click();
    await region(page, "Preview").getByRole("img").waitFor();
    expect(urls.join()).not.toContain(TOKENS.reader);

    await page.getByRole("link", { name: "Sources" }).click();
    expect(await buttonOf(page, "Mount…").isDisabled()).toBe(true);

    await guarded.reconfigure({
      ...guarded.config,
      access: { ...ACCESS, tokens: ACCESS.tokens.slice(0, 1) },
    });
    await page.getByRole("dialog", { name: "Sign in" }).waitFor();
    await page.keyboard.press("Escape");
    await Promise.all([page.waitForEvent("load"), buttonOf(page, "Sign out").click()]);
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  });

  it("shows the demo as the docs picture it", async () => {
    const demo = await demoWorld();
    onTestFinished(() => demo.close());
    await demo.client.federation.mount("files", {
      externalPath: "/notes",
      parent: "/team",
      alias: "handbook",
    });

    const page = await visit(demo, linkTo("/catalog/books/dune"), { viewport: { width: 1120, height: 620 } });
    await treeRow(page, "/catalog/books/dune").waitFor();
    await treeRow(page, "/team").locator(".twisty").click();
    await treeRow(page, "/team/handbook").locator(".twisty").click();
    await treeRow(page, "/files").locator(".twisty").click();
    await treeRow(page, "/files/products.csv").click();

    await expectText(region(page, "Preview")).toContain("B-001,Dune");
    await untilLive(page);
    await screenshot(page, "demo");
  });
});
