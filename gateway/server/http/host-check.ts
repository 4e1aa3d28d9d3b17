import type { IncomingMessage } from "node:http";
import { GraftwayError, quote } from "../../../model/error.js";
import { isLoopback, withoutBrackets } from "../access/loopback.js";

const HOST = /^(\[[\da-f:.]+\]|[\w.-]+)(?::\d{1,5})?$/;

/**
 * Keeps other sites' pages away from this port. The Host header shows DNS rebinding, in which another site's name
 * resolves to this machine. The Origin header shows a cross-site request.
 */
export function checkHostAndOrigin(
  request: IncomingMessage,
  ownHost: string,
  allowed: readonly string[],
): void {
  const { host = "", origin } = request.headers;
  const isListed = (name: string): boolean => allowed.some((it) => it.toLowerCase() === name);

  const name = HOST.exec(host.toLowerCase())?.[1] ?? "";
  const reachedAt = request.socket.localAddress?.replace(/^::ffff:/, "");
  const isOwn = isLoopback(name) || name === ownHost.toLowerCase() || withoutBrackets(name) === reachedAt;
  if (!isOwn && !isListed(name)) throw foreign("FOREIGN_HOST", `the host ${quote(host)}`);
  if (origin === undefined) return;

  // Behind a proxy that rewrites Host, the origin differs from it, and must be in allowedHosts.
  const site = URL.canParse(origin) ? new URL(origin) : undefined;
  const isSame = site?.host === host.toLowerCase();
  const isProxied = site?.port === "" && isListed(site.hostname);
  if (!isSame && !isProxied) throw foreign("FOREIGN_ORIGIN", `pages from ${quote(origin)}`);
}

function foreign(reason: string, what: string): GraftwayError {
  const message = `This gateway does not answer ${what}. If that is its own name, add it to allowedHosts.`;
  return new GraftwayError("forbidden", message, { reason });
}
