import { once } from "node:events";
import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { text } from "node:stream/consumers";

/** One request on a connection of its own. Unlike fetch, it sends the Host header that it is given. */
export async function httpCall(address, path, { tls = undefined, ...options } = {}) {
  const url = `${tls ? "https" : "http"}://${address}`;
  const request = (tls ? secureRequest : plainRequest)(url, { path, agent: false, ...tls, ...options }).end();
  const [response] = await once(request, "response");
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });

/** "ok", or the kind and reason of the failure. */
export function outcomeOf(work) {
  return work.then(
    () => "ok",
    (error) => `${error.kind} ${error.reason}`,
  );
}
