import { it } from "vitest";
import { parse } from "yaml";
import { codeBlocks, expectScriptsToRun } from "../../support/doc-examples.js";
import { EXAMPLE_FILES, exampleGateway, folderOf } from "./fixture.js";

const { server } = await exampleGateway(folderOf(EXAMPLE_FILES), parse(codeBlocks("docs/cli.md", "yaml")[0]));

it.each(["docs/api.md", "docs/clients/typescript.md"])("runs the examples of %s", async (page) => {
  await expectScriptsToRun(page, server);
});
