import { spawnSync } from "node:child_process";
import { expect, it } from "vitest";

const LOG = new URL("../../dist/gateway/app/log.js", import.meta.url).href;

it.each(["process.exit(1)", "throw new Error()"])("logs its last line before %s, amid a write", (end) => {
  const script = `
    import { openLog } from "${LOG}";
    const log = openLog("info");
    log.info("earlier");
    process.nextTick(() => {
      log.info("last");
      ${end};
    });`;
  const { stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" });
  expect(stderr).toContain('"msg":"last"');
});
