import { it } from "vitest";
import { parse } from "yaml";
import { codeBlocks, expectCommandsToRun } from "../../support/doc-examples.js";
import { EXAMPLE_FILES, exampleGateway, folderOf } from "../typescript/fixture.js";

const { server } = await exampleGateway(folderOf(EXAMPLE_FILES), parse(codeBlocks("docs/cli.md", "yaml")[0]));

it("runs the examples of docs/cli.md", async () => {
  await expectCommandsToRun("docs/cli.md", server);
});
