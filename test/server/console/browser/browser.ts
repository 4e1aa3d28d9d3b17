import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
const SCREENSHOTS = fileURLToPath(new URL("../../../../.cache/screenshots", import.meta.url));

/** These keep it off the network. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = (process.env.CHROMIUM ? [process.env.CHROMIUM] : onPath).find((path) => existsSync(path));
  if (found) return found;
  throw new Error(
    "These tests need Chromium. Install it (apt-get install chromium), or set CHROMIUM to its path.",
  );
}

/** Starts a browser for a test file, and gives the function with which a test opens a page of its own. */
export function useBrowser() {
  let browser;
  beforeAll(
    async () => void (browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS })),
  );
  afterAll(() => browser?.close());

  /** The test fails if the page throws, breaks its content security policy, or calls another host. */
  return async function visit({ url }, link = "", options = {}) {
    const context = await browser.newContext({ viewport: { width: 1200, height: 720 }, ...options });
    const page = await context.newPage();

    const faults = [];
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on(
      "console",
      (message) => /Content.Security|Trusted/i.test(message.text()) && faults.push(message.text()),
    );
    page.on(
      "request",
      (request) =>
        /^(data|blob):/.test(request.url()) || request.url().startsWith(url) || faults.push(request.url()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });

    await page.goto(`${url}/${link}`);
    return page;
  };
}

export const linkTo = (path) => `#/browse?${new URLSearchParams({ path })}`;

/** Waits until the locator's elements, together, have text that the matcher accepts. */
export function expectText(locator) {
  return expect.poll(async () =>
    (await locator.allInnerTexts())
      .join("\n")
      .replace(/[ \t]+/g, " ")
      .trim(),
  );
}

export const treeNames = (page) => page.locator(".tree .name").allTextContents();
export const treeRow = (page, path) => page.getByRole("tree").getByTitle(path, { exact: true });
export const region = (page, name) => page.getByRole("region", { name, exact: true });
export const buttonOf = (scope, name) => scope.getByRole("button", { name, exact: true });
export const fact = (scope, label) => scope.locator(`dt:text-is("${label}") + dd`);
export const untilLive = (page) => expectText(page.locator(".status")).toBe("Live");

export function screenshot(page, name) {
  return page.screenshot({ path: join(SCREENSHOTS, `${name}.png`) });
}
