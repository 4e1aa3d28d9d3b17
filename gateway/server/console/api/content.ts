import type { ServerResponse } from "node:http";
import { z } from "zod";
import { GraftwayError, quote } from "../../../../model/error.js";
import { CONTENT, DATA } from "../../../../model/node.js";
import { decodeTextStream } from "../../../../model/text/decode.js";
import type { Call } from "../../../base/call.js";
import type { PropertyContent } from "../../../tree/federation/content.js";
import type { Federation } from "../../../tree/federation/federation.js";
import type { RequestDecoder } from "../../grpc/request-decoder.js";
import type { HttpRoute } from "../../http/route.js";
import { jsonRoute, rawRoute, write } from "./endpoint.js";
import { count, target } from "./input.js";

const PREVIEW_LENGTH = 100_000;
/** Enough to fill the preview in any encoding, so that it never reaches a character that the range cuts in two. */
const PREVIEW_BYTES = 2 ** 19;
const MAX_FILE_NAME = 255;

const textInput = z.strictObject({ ...target, property: z.string().min(1).default(DATA) });
const bytesInput = textInput.extend({ offset: count.default(0), length: count.optional() });

export function contentRoutes(federation: Federation, decode: RequestDecoder): HttpRoute[] {
  async function sendBytes(
    input: z.output<typeof bytesInput>,
    call: Call,
    response: ServerResponse,
  ): Promise<void> {
    const { property, offset, length } = input;
    const content = await federation.tree(call).read(decode.pathOrKey(input), property, { offset, length });
    const begin = (): void => {
      if (!response.headersSent) response.writeHead(200, downloadHeaders(content, property));
    };

    // The headers wait for the first bytes, so that a file that cannot be opened gets an error status.
    for await (const chunk of content.bytes) {
      begin();
      if (response.req.method === "HEAD") break;
      await write(response, chunk, call.signal);
    }
    begin();
    response.end();
  }

  async function getText(input: z.output<typeof textInput>, call: Call): Promise<object> {
    const range = { offset: 0, length: PREVIEW_BYTES };
    return previewOf(await federation.tree(call).read(decode.pathOrKey(input), input.property, range));
  }

  return [
    rawRoute(
      { method: "GET", path: "/bytes", rpc: "ReadBinary", kind: "stream", input: bytesInput },
      sendBytes,
    ),
    jsonRoute({ method: "GET", path: "/text", rpc: "ReadBinary", kind: "stream", input: textInput }, getText),
  ];
}

/** The file's own type is never sent, or a browser would run a mounted page or script with the console's origin. */
function downloadHeaders({ node }: PropertyContent, property: string): Record<string, string> {
  const fileName = node.name === CONTENT ? node.path.ancestor(1).name : node.name;
  const name = (property === DATA ? fileName : `${fileName}.${property}`).slice(-MAX_FILE_NAME);
  const encoded = encodeURIComponent(name.toWellFormed()).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
  return {
    "content-type": "application/octet-stream",
    "content-disposition": `attachment; filename*=UTF-8''${encoded}`,
    "content-security-policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
  };
}

async function previewOf({ node, bytes }: PropertyContent): Promise<object> {
  const fileName = node.path.toString();
  let assumedEncoding: string | undefined;
  const onAssumed = (encoding: string): void => void (assumedEncoding = encoding);

  let text = "";
  for await (const piece of decodeTextStream(bytes, { fileName, onAssumed })) {
    text += piece;
    if (text.length > PREVIEW_LENGTH) break;
  }
  if (text.includes("\0")) throw new GraftwayError("invalid", `${quote(fileName)} is not text.`);

  const truncated = text.length > PREVIEW_LENGTH;
  return { text: text.slice(0, PREVIEW_LENGTH).toWellFormed(), truncated, assumedEncoding };
}
