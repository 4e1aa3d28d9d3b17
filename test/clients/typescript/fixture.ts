import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { type Metadata, Server, ServerCredentials } from "@grpc/grpc-js";
import { afterAll, onTestFinished } from "vitest";
import { FederationServiceService } from "../../../proto/gen/graftway/v1/federation_service.js";
import { testGateway } from "../../support/gateway.js";

/** A folder that lasts as long as the test file. Call it at the top level. */
export function folderOf(files: Record<string, string | Uint8Array> = {}) {
  const root = mkdtempSync(join(tmpdir(), "graftway-client-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }

  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return root;
}

/** A gateway and a client for the whole test file. Call it at the top level. */
export async function sharedGateway(config) {
  const { address, client, close } = await testGateway(config);
  afterAll(close);
  return { server: address, client };
}

/** The gateway of the examples in the docs. */
export function exampleGateway(folder: string, config) {
  const root = join(folder, config.sources.docs.options.root);
  return sharedGateway({ ...config, sources: { docs: { ...config.sources.docs, options: { root } } } });
}

export const EXAMPLE_FILES = {
  "content/readme.md": "# Welcome\n",
  "content/manuals/setup.md": "Plug it in.\n",
};

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** A self-signed certificate for `localhost`, which serves as the authority, the server's and the client's. */
export function certificateIn(folder: string) {
  const files = { cert: join(folder, "cert.pem"), key: join(folder, "key.pem") };
  const request =
    "req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=localhost";
  execFileSync("openssl", [...request.split(" "), "-keyout", files.key, "-out", files.cert], {
    stdio: "pipe",
  });

  return { files, cert: readFileSync(files.cert, "utf8"), key: readFileSync(files.key, "utf8") };
}

/** A gRPC server that notes the token and workspace of each ListProjections, to show what a client sends. */
export async function startRecorder() {
  const calls: { authorization: unknown; workspace: string }[] = [];
  const server = new Server();
  server.addService(FederationServiceService, {
    listProjections({ metadata, request }: { metadata: Metadata; request }, reply) {
      calls.push({ authorization: metadata.get("authorization")[0], workspace: request.workspace });
      reply(null, { projections: [] });
    },
  });

  const port = await promisify(server.bindAsync).call(
    server,
    "127.0.0.1:0",
    ServerCredentials.createInsecure(),
  );
  onTestFinished(() => server.forceShutdown());
  return { address: `127.0.0.1:${port}`, calls };
}
