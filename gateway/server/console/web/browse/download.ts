import type { Api } from "../api.js";
import { button, h } from "../dom.js";
import { report } from "../notices.js";
import type { ChildJson } from "../replies.js";

/** Time for the browser to begin saving. */
const KEEP_BLOB = 60_000;

export function downloadButton(api: Api, { path, name }: ChildJson, property: string): HTMLElement {
  const fields = { path, property };
  const fileName = property === "jcr:data" ? name : `${name}.${property}`;
  if (api.token === undefined)
    return h("a", { class: "button quiet", href: api.url("/bytes", fields), download: fileName }, "Download");

  // A link cannot carry a token except in its URL, so the page fetches the bytes and hands them over.
  async function save(): Promise<string> {
    element.textContent = "Downloading…";
    const bytes = await api.bytes(fields).finally(() => (element.textContent = "Download"));

    const href = URL.createObjectURL(bytes);
    h("a", { href, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB);
    return `Downloaded ${fileName}.`;
  }
  const element = button("Download", () => report(save()), { class: "quiet" });
  return element;
}
