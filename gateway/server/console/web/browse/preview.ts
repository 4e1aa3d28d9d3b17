import { type Api, hasKind } from "../api.js";
import { type DomContent, fill, h, muted, section } from "../dom.js";
import { formatCount, formatSize } from "../format.js";
import { messageOf, notice } from "../notices.js";
import { fieldOf, type NodeDetails, type NodeJson, type TextPreview } from "../replies.js";
import { downloadButton, sizeOf } from "./properties.js";

const IMAGE = /^image\/(png|jpeg|gif|webp|avif|bmp|svg\+xml|x-icon|vnd\.microsoft\.icon)$/;
const MAX_IMAGE_BYTES = 16 * 2 ** 20;

/** A file's bytes as a picture or as text. HTML is text like any other. */
export function previewSection(api: Api, { node, types }: NodeDetails, signal: AbortSignal): HTMLElement {
  const hasOwnBytes = fieldOf(types, "jcr:data") === "binary";
  if (!hasOwnBytes && node.primaryType !== "nt:file") return h("div");

  const body = h("div", { class: "preview" }, remark("Loading…"));
  previewOf(api, node, signal).then(
    (content) => fill(body, ...content),
    (error: unknown) => {
      const isBinary = hasKind(error, "invalid");
      fill(body, isBinary ? remark(`No preview. ${messageOf(error)}`) : notice(messageOf(error), "bad"));
    },
  );
  // An imported file keeps its bytes in a child, so its properties offer no download.
  return section("Preview", !hasOwnBytes && downloadButton(api, node, "jcr:data"), body);
}

async function previewOf(api: Api, node: NodeJson, signal: AbortSignal): Promise<DomContent[]> {
  const { path, properties } = node;
  const type = fieldOf(properties, "jcr:mimeType");
  const size = sizeOf(fieldOf(properties, "jcr:data"));
  if (size === 0) return [remark("The file is empty.")];

  if (typeof type === "string" && IMAGE.test(type)) {
    if ((size ?? 0) > MAX_IMAGE_BYTES)
      return [remark(`No preview of images over ${formatSize(MAX_IMAGE_BYTES)}.`)];
    const bytes = await api.bytes({ path, length: String(MAX_IMAGE_BYTES) }, signal);
    return [await imageOf(new Blob([bytes], { type }))];
  }

  const { text, truncated, assumedEncoding } = await api.get<TextPreview>("/text", { path }, signal);
  return [
    // A browser does not break the line at a lone carriage return.
    h("pre", { tabindex: 0 }, text.replace(/\r\n?/g, "\n")),
    truncated &&
      remark(`These are the first ${formatCount(text.length)} characters. Download it for the rest.`),
    assumedEncoding !== undefined && remark(`The file is not UTF-8, and was read as ${assumedEncoding}.`),
  ];
}

/** Uses a data URL, which has no origin. An SVG file opened from a blob URL would run with the console's origin. */
async function imageOf(bytes: Blob): Promise<HTMLElement> {
  const reader = new FileReader();
  reader.readAsDataURL(bytes);
  await new Promise((resolve) => reader.addEventListener("loadend", resolve));

  const src = typeof reader.result === "string" && reader.result;
  const image = h("img", { alt: "The file's picture", src });
  return image.decode().then(
    () => image,
    () => remark("No preview. The file is not an image that this browser can read."),
  );
}

function remark(text: string): HTMLElement {
  return h("p", {}, muted(text));
}
