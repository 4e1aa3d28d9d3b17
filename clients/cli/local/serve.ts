import type { Command } from "commander";
import type { Gateway } from "../../../gateway/app/gateway.js";
import { examples, repeated } from "../flags.js";
import type { ServeFlags } from "./serve-flags.js";

const EXAMPLES = examples(
  "serve --mount /docs=./docs",
  "serve --mount /shop=mongodb://127.0.0.1/shop --writable",
  "serve --config prod.yaml --listen 127.0.0.1:6000",
);

/** `onReady` is called once the gateway answers. */
export function addServe(program: Command, onReady?: (gateway: Gateway) => void): void {
  program
    .command("serve")
    .description("run a gateway")
    .option("-c, --config <file>", "a YAML or JSON file, reloaded when it changes (default: ./graftway.yaml)")
    .option("--listen <host:port>", "the gRPC address; port 0 picks a free one (default: 127.0.0.1:50051)")
    .option("--mount </at=dir|uri>", "show a folder or a MongoDB at a path; may be repeated", repeated)
    .option("--writable", "let clients change what --mount shows")
    .option("--store <dir|uri>", "where the gateway keeps its own data (default: ./graftway-data)")
    .option("--http <host:port|false>", "the address of the console and metrics")
    .option("--insecure", "allow an address beyond loopback without authentication")
    .option("--log <level>", "trace, debug, info, warn, error or silent (default: info)")
    .addHelpText("after", EXAMPLES)
    .action(async (flags: ServeFlags) => {
      const { serve } = await import("./serve-gateway.js");
      await serve(flags, onReady);
    });
}
