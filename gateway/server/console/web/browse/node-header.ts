import { actions, badge, button, type DomContent, facts, h, icon, muted } from "../dom.js";
import { formatTime, nameOf } from "../format.js";
import { hrefOf, lastSegment, nodeLink, stepsTo } from "../links.js";
import type { LockJson, MountJson, NodeDetails } from "../replies.js";
import { iconOf, labelOf } from "./tree-rows.js";

const CACHE_STATES = {
  hit: { tone: "good", text: "from the cache" },
  miss: { tone: "plain", text: "read from the source" },
  stale: { tone: "warn", text: "the source is down" },
} as const;

export function nodeHeader(details: NodeDetails, onInvalidate: () => unknown): HTMLElement {
  const { node, cache, mount, lock } = details;
  const mounted = node.path !== "/" && mount?.path === node.path ? mount.source : undefined;
  const types = [node.primaryType, ...node.mixinTypes].map((type) => badge(type, "plain"));

  const statement = `SELECT * FROM [nt:base] WHERE ISCHILDNODE('${node.path.replace(/['\\]/g, "\\$&")}')`;
  const queryLink = h("a", { class: "button", href: hrefOf("query", { q: statement }) }, "Query children");
  const invalidate = button("Invalidate", onInvalidate, { title: "Evict this subtree from the cache" });

  const title = h("h1", {}, icon(iconOf({ ...node, mounted })), nameOf(labelOf(node)));
  const controls = actions(node.primaryType !== "nt:file" && queryLink, invalidate);
  const { tone, text } = CACHE_STATES[cache];
  return h(
    "div",
    { class: "node-header" },
    breadcrumbs(node.path),
    h("div", { class: "title" }, title, ...types, controls),
    facts({
      Key: h("a", { class: "mono", href: hrefOf("browse", { key: node.key }) }, nameOf(node.key)),
      Source: mount && describeMount(mount),
      Cache: h("span", {}, badge(cache, tone), " ", muted(text)),
      Lock: lock ? describeLock(lock, node.path) : muted("none"),
      Etag: h("span", { class: "mono" }, node.etag),
    }),
  );
}

function breadcrumbs(path: string): HTMLElement {
  const links = stepsTo(path).flatMap((step) => [muted("/"), nodeLink(step, nameOf(lastSegment(step)))]);
  return h("nav", { class: "breadcrumbs", "aria-label": "Path" }, nodeLink("/", "root"), ...links);
}

function describeMount({ source, path, externalPath }: MountJson): DomContent {
  const name = badge(source, "accent");
  if (path === "/") return h("span", {}, name, " ", muted("the gateway's own tree"));

  const part = externalPath !== "/" && nameOf(externalPath);
  return h("span", {}, name, " ", part, muted(" at "), nodeLink(path));
}

function describeLock({ path, deep, owner, heldByStream, expires }: LockJson, nodePath: string): DomContent {
  const place = path !== undefined && path !== nodePath && h("span", {}, muted(" on "), nodeLink(path));
  const until = muted(heldByStream ? " while connected" : ` until ${formatTime(expires)}`);
  const kind = badge(deep ? "deep lock" : "locked", "warn");
  return h("span", {}, kind, muted(" by "), nameOf(owner), place, until);
}
