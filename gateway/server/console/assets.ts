import { readdir, readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, extname, join, sep } from "node:path";
import { GraftwayError, quote } from "../../../model/error.js";
import { send } from "../http/replies.js";
import type { HttpExchange, HttpRoute } from "../http/route.js";

const PREFIX = "/console/";
const FOLDERS = ["gateway/server/console/static", "dist/gateway/server/console/web"];
const TYPES = new Map([
  [".html", "text/html; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".js", "text/javascript; charset=utf-8"],
  [".svg", "image/svg+xml; charset=utf-8"],
]);

/** Only the package's own files run, and the browser refuses to turn any string into markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

interface Asset {
  readonly type: string;
  readonly text: string;
}

/** The console's files hold no content, so they need no credentials. They are served from memory, by exact name. */
export function assetRoutes(): HttpRoute[] {
  let assets: Map<string, Asset> | undefined;

  async function sendAsset({ response }: HttpExchange, name: string): Promise<void> {
    assets ??= await readAssets();
    const asset = assets.get(name);
    if (!asset) throw new GraftwayError("not-found", `The console has no file ${quote(name)}.`);

    response.setHeader("content-security-policy", POLICY).setHeader("referrer-policy", "same-origin");
    send(response, 200, asset.type, asset.text);
  }

  return [
    { method: "GET", path: "/", handle: (exchange) => sendAsset(exchange, "index.html") },
    {
      method: "GET",
      path: `${PREFIX}*`,
      handle: (exchange) => sendAsset(exchange, exchange.url.pathname.slice(PREFIX.length)),
    },
  ];
}

async function readAssets(): Promise<Map<string, Asset>> {
  const root = dirname(createRequire(import.meta.url).resolve("graftway/package.json"));
  const assets = new Map<string, Asset>();

  for (const folder of FOLDERS) {
    const names = await readdir(join(root, folder), { recursive: true }).catch((cause: unknown) => {
      throw new GraftwayError("unavailable", 'The console is not built. Run "npm run build".', { cause });
    });
    for (const name of names) {
      const type = TYPES.get(extname(name));
      if (!type) continue;
      assets.set(name.replaceAll(sep, "/"), { type, text: await readFile(join(root, folder, name), "utf8") });
    }
  }
  return assets;
}
