import { readFile } from "node:fs/promises";
import { type Command, Option } from "commander";
import { GraftwayError, messageOf } from "../../model/error.js";
import type { GraftwayClient } from "../typescript/client.js";
import type { TlsOptions } from "../typescript/options.js";
import { milliseconds } from "./flags.js";
import { jsonLine } from "./json.js";
import { type Lines, print } from "./output.js";

interface ConnectionFlags {
  readonly server: string;
  readonly workspace?: string;
  readonly json?: boolean;
  readonly token?: string;
  readonly tls?: boolean;
  readonly tlsCa?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly timeout?: number;
}

/** They belong to the program, so commander takes them before or after the command's name. */
export function addConnectionOptions(program: Command): void {
  const server = new Option("-s, --server <host:port>", "the gateway").default("127.0.0.1:50051");

  program
    .addOption(server.env("GRAFTWAY_SERVER"))
    .addOption(new Option("-w, --workspace <name>", "the workspace to work in").env("GRAFTWAY_WORKSPACE"))
    .option("--json", "print JSON, one value a line")
    .addOption(new Option("--token <token>", "a bearer token").env("GRAFTWAY_TOKEN"))
    .option("--tls", "connect with TLS; each of the next three implies it")
    .option("--tls-ca <file>", "trust this certificate authority (PEM)")
    .option("--tls-cert <file>", "the client's certificate for mutual TLS (PEM)")
    .option("--tls-key <file>", "that certificate's key (PEM)")
    .option(
      "--timeout <duration>",
      "the longest wait for a reply, such as 10s; not for streams",
      milliseconds,
    );
}

/** What one run's commands share: the client, and the choice between text and JSON. */
export class Session {
  private connected?: GraftwayClient;

  constructor(private readonly program: Command) {}

  get json(): boolean {
    return this.flags.json ?? false;
  }

  /** gRPC is loaded only here, so that `--help` and a usage error are quick. */
  async client(): Promise<GraftwayClient> {
    const { server, workspace, token, timeout } = this.flags;
    const { connect } = await import("../typescript/client.js");
    const tls = await tlsOf(this.flags);

    return (this.connected ??= connect(server, { workspace, token, tls, timeout, retries: 2 }));
  }

  /** Prints `value` as a line of JSON with `--json`, else `text`. */
  async result(value: unknown, text: Lines | undefined): Promise<void> {
    const line = this.json ? jsonLine(value) : text;
    if (line !== undefined) await print(line);
  }

  close(): void {
    this.connected?.close();
  }

  private get flags(): ConnectionFlags {
    return this.program.opts<ConnectionFlags>();
  }
}

async function tlsOf({ tls, tlsCa, tlsCert, tlsKey }: ConnectionFlags): Promise<TlsOptions | undefined> {
  if (!tls && (tlsCa ?? tlsCert ?? tlsKey) === undefined) return undefined;

  return {
    ca: await readPem("--tls-ca", tlsCa),
    cert: await readPem("--tls-cert", tlsCert),
    key: await readPem("--tls-key", tlsKey),
  };
}

async function readPem(flag: string, fileName: string | undefined): Promise<string | undefined> {
  if (fileName === undefined) return undefined;

  const { decodeText } = await import("../../model/text/decode.js");
  try {
    return (await decodeText(await readFile(fileName), { fileName })).text;
  } catch (error) {
    throw new GraftwayError("invalid", `Cannot read the file of ${flag}: ${messageOf(error)}`);
  }
}
