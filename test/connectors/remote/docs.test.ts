import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import remote from "../../../connectors/remote/index.js";
import { codeBlocks } from "../../support/doc-examples.js";
import { testGateway } from "../../support/gateway.js";

const PAGE = "docs/connectors/remote.md";

it("runs the page's plugin with the configuration beside it", async () => {
  const directory = mkdtempSync(join(tmpdir(), "graftway-page-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  mkdirSync(join(directory, "node_modules"));
  symlinkSync(process.cwd(), join(directory, "node_modules/graftway"));
  writeFileSync(join(directory, "clock.mjs"), codeBlocks(PAGE, 'js title="clock.mjs"')[0]);

  const config = parse(codeBlocks(PAGE, "yaml")[0]);
  config.sources.clock.timeout = "60s";
  const test = await testGateway(config, { directory });
  onTestFinished(() => test.close());

  expect((await test.client.get("/clock")).properties).toEqual({ place: "Oslo", now: expect.any(Date) });
});

it("takes the page's options for another gateway", () => {
  const { options } = parse(codeBlocks(PAGE, "yaml")[1]).sources.branch;
  expect(remote.options.parse(options)).toEqual(options);
});
