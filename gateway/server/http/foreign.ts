import type { IncomingMessage } from "node:http";
import { GraftwayError, quote } from "../../../model/error.js";
import { isLoopback, withoutBrackets } from "../access/loopback.js";

const HOST = /^(\[[\da-f:.]+\]|[\w.-]+)(?::\d{1,5})?$/;

/**
 * Keeps other sites' pages away from this port. A page whose name was pointed at this machine gives itself away by
 * its Host header, and one that calls from its own site by its Origin.
 */
export function refuseForeign(request: IncomingMessage, ownHost: string, allowed: readonly string[]): void {
  const { host = "", origin } = request.headers;
  const isListed = (name: string): boolean => allowed.some((it) => it.toLowerCase() === name);

  const name = HOST.exec(host.toLowerCase())?.[1] ?? "";
  const reachedAt = request.socket.localAddress?.replace(/^::ffff:/, "");
  const isOwn = isLoopback(name) || name === ownHost.toLowerCase() || withoutBrackets(name) === reachedAt;
  if (!isOwn && !isListed(name)) throw foreign("FOREIGN_HOST", `the host ${quote(host)}`);
  if (origin === undefined) return;

  // Behind a proxy that rewrites Host, only the list can vouch for an origin.
  const site = URL.canParse(origin) ? new URL(origin) : undefined;
  const isSame = site?.host === host.toLowerCase();
  const isProxied = site?.port === "" && isListed(site.hostname);
  if (!isSame && !isProxied) throw foreign("FOREIGN_ORIGIN", `pages from ${quote(origin)}`);
}

function foreign(reason: string, what: string): GraftwayError {
  const message = `This gateway does not answer ${what}. If that is its own name, add it to allowedHosts.`;
  return new GraftwayError("forbidden", message, { reason });
}
