import { existsSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";
import { PAGES, proseOf } from "./pages.js";

function linksIn(page: string) {
  const prose = proseOf(page).replace(/`[^`]+`/g, "code");
  const targets = Array.from(prose.matchAll(/\]\(([^)\s]+)\)/g), ([, target]) => target);

  return targets
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => {
      const [path, anchor] = target.split("#");
      return { page, target, anchor, file: path ? posix.join(posix.dirname(page), path) : page };
    });
}

/** As GitHub derives them from headings. */
function anchorsIn(page: string) {
  return Array.from(proseOf(page).matchAll(/^#+ (.+)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

const links = PAGES.flatMap(linksIn);

it("links only to files and headings that exist", () => {
  const broken = links.filter(
    ({ file, anchor }) => !existsSync(file) || (anchor !== undefined && !anchorsIn(file).includes(anchor)),
  );

  expect(links.length).toBeGreaterThan(100);
  expect(broken.map(({ page, target }) => `${page}: ${target}`)).toEqual([]);
});

it("has no page that no other leads to", () => {
  const isLinked = (page) => links.some((link) => link.file === page && link.page !== page);
  expect(PAGES.filter((page) => page.startsWith("docs/") && !isLinked(page))).toEqual([]);
});
