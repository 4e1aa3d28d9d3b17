import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import remote from "../../../connectors/remote/index.js";
import { assertConformance, openConnector } from "../../../connectors/sdk/testing/index.js";
import { testGateway } from "../../support/gateway.js";

const repository = mkdtempSync(join(tmpdir(), "graftway-git-"));
const large = randomBytes(200_000);
const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1", GIT_AUTHOR_DATE: "2020-01-02T03:04:05Z" };
const git = (...args) =>
  execFileSync("git", ["-c", "user.name=Tester", "-c", "user.email=tester@example.com", ...args], {
    cwd: repository,
    env,
    encoding: "utf8",
  }).trim();
let test;

beforeAll(async () => {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "examples/git-connector"], {
    stdio: "inherit",
  });

  git("init", "--quiet", "--initial-branch=main");
  writeFileSync(join(repository, "100% é[2]"), "old");
  git("add", ".");
  git("commit", "-m", "First\n\nWith a body.");
  git("tag", "-a", "v1", "-m", "One");
  git("branch", "topic/old");

  mkdirSync(join(repository, "src"));
  writeFileSync(join(repository, "src/large.bin"), large);
  writeFileSync(join(repository, "100% é[2]"), "new");
  git("add", ".");
  git("commit", "-m", "Second");

  test = await testGateway({
    sources: { git: { connector: resolve("examples/git-connector/dist/index.js"), options: { repository } } },
    projections: [{ source: "git" }],
  });
});

afterAll(async () => {
  await test?.close();
  rmSync(repository, { recursive: true });
});

async function namesIn(path) {
  const names = [];
  for await (const { name } of test.client.list(path, { pageSize: 1 })) names.push(name);
  return names;
}

it("passes the kit in a process of its own", async () => {
  const command = [process.execPath, "examples/git-connector/dist/serve.js"];
  const connector = await openConnector(remote, { command, options: { repository } });
  const results = await assertConformance(connector, { timeout: 30_000, maxNodes: 16 }).finally(() =>
    connector.close(),
  );

  const passed = results.filter(({ status }) => status === "passed").map(({ rule }) => rule);
  expect(passed).toEqual(
    expect.arrayContaining(["absence", "children", "paging", "page-tokens", "byte-ranges", "abort-read"]),
  );
});

it("shows branches, tags and commits", async () => {
  expect(await namesIn("/git/branches")).toEqual(["main", "topic%2Fold"]);
  expect((await namesIn("/git/commits")).sort()).toEqual(git("rev-list", "main").split("\n").sort());
  expect((await test.client.get("/git/tags/v1")).properties).toMatchObject({
    sha: git("rev-parse", "main~"),
    parents: [],
    author: "Tester",
    authored: new Date("2020-01-02T03:04:05Z"),
    message: "First\n\nWith a body.",
  });
});

it("gives each commit's files", async () => {
  expect(await namesIn("/git/branches/main")).toEqual(["100% é[2]", "src"]);
  expect(String(await test.client.readBytes("/git/tags/v1/100% é[2][1]"))).toBe("old");

  const part = await test.client.readBytes("/git/branches/main/src/large.bin", {
    offset: 60_000,
    length: 100_000,
  });
  expect(part.equals(large.subarray(60_000, 160_000))).toBe(true);
});

it("takes nothing but a commit's whole id for a commit", async () => {
  for (const name of [
    "--all",
    "HEAD",
    "0".repeat(40),
    git("rev-parse", "main^{tree}"),
    git("rev-parse", "v1"),
  ]) {
    expect(await test.client.find(`/git/commits/${name}`), name).toBeUndefined();
  }
});
