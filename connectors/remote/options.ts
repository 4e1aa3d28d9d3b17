import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import type { ConnectOptions } from "../../clients/typescript/options.js";
import { messageOf } from "../../model/error.js";
import { decodeText } from "../../model/text/decode.js";
import { duration, GraftwayError, z } from "../sdk/index.js";

const text = z.string().min(1);

const tls = z.strictObject({
  ca: text.optional().describe("A PEM file of the authorities to trust in place of the system's."),
  cert: text.optional().describe("A PEM file of this gateway's certificate, for mutual TLS."),
  key: text.optional().describe("A PEM file of that certificate's key."),
  serverName: text
    .optional()
    .describe("The name in the other side's certificate, if not the address's host."),
});

const fields = z.strictObject({
  command: z
    .array(z.union([z.string(), z.number().transform(String)]), {
      error: "Give the program and its arguments as a list, such as [python3, plugin.py].",
    })
    .min(1)
    .optional()
    .describe("Start this plugin, in the folder of the configuration file, and keep it running."),
  address: text.optional().describe("Dial a plugin that runs at HOST:PORT or unix:PATH."),
  gateway: text.optional().describe("Mount a subtree of the Graftway gateway at HOST:PORT."),
  options: z.record(z.string(), z.unknown()).optional().describe("The plugin's own options."),
  env: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String))
    .optional()
    .describe("Variables for the command, beside the gateway's own."),
  hangTimeout: duration
    .refine((time) => time > 0 && time <= 86_400_000, "expected more than 0, and at most 1d")
    .optional()
    .describe("Restart a command that answers nothing for this long. Default: 1m."),
  token: text.optional().describe("Sent as a bearer token."),
  tls: z.union([z.boolean(), tls]).optional().describe("true trusts the system's authorities."),
  path: z.string().startsWith("/").optional().describe("The top of the other gateway's subtree. Default: /."),
  workspace: text.optional().describe("The other gateway's workspace."),
});

export type RemoteOptions = z.infer<typeof fields>;

const MODES = ["command", "address", "gateway"] as const;
const OPTIONS_OF_MODE: Record<(typeof MODES)[number], readonly string[]> = {
  command: ["command", "options", "env", "hangTimeout"],
  address: ["address", "options", "token", "tls"],
  gateway: ["gateway", "path", "workspace", "token", "tls"],
};

export const remoteOptions = fields.superRefine((options, context) => {
  const [mode, second] = MODES.filter((name) => options[name] !== undefined);
  if (!mode || second) {
    context.addIssue({ code: "custom", message: 'Give exactly one of "command", "address" and "gateway".' });
    return;
  }

  for (const name of Object.keys(options).filter((given) => !OPTIONS_OF_MODE[mode].includes(given))) {
    context.addIssue({ code: "custom", path: [name], message: `It does not go with "${mode}".` });
  }
});

/** The token and the TLS settings, with their files read. */
export async function readCredentials(
  { token, tls }: RemoteOptions,
  directory: string,
): Promise<ConnectOptions> {
  if (typeof tls !== "object") return { token, tls };

  async function read(file: string | undefined, option: string): Promise<string | undefined> {
    if (file === undefined || file.includes("-----BEGIN ")) return file;

    try {
      return (await decodeText(await readFile(resolve(directory, file)))).text;
    } catch (error) {
      throw new GraftwayError("invalid", `The file of tls.${option} cannot be read: ${messageOf(error)}`);
    }
  }

  const [ca, cert, key] = await Promise.all([
    read(tls.ca, "ca"),
    read(tls.cert, "cert"),
    read(tls.key, "key"),
  ]);
  return { token, tls: { ca, cert, key, serverName: tls.serverName } };
}
