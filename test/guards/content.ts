import { Scalar } from "../../model/scalar.js";

/** A node with its subtree, as a test describes it. */
export interface Content {
  readonly type?: string;
  readonly properties?: Record<string, unknown>;
  readonly children?: readonly (Content & { readonly name: string })[];
}

export const parentOf = (path) => path.slice(0, path.lastIndexOf("/")) || "/";
export const nameOf = (path) => path.slice(path.lastIndexOf("/") + 1);
export const depthOf = (path) => path.split("/").length - 1;

/** Names such as `a/a/a`, to append to a path. */
export const levels = (count) => Array(count).fill("a").join("/");

export const fileWith = (text): Content => ({ properties: { "jcr:data": Buffer.from(text) } });

/** Creates the nodes one by one, so that it works in every source. */
export async function put(client, path, { type, properties, children = [] }: Content, options = {}) {
  const written = await client.create(path, properties, { type, ...options });
  for (const child of children) await put(client, `${path}/${child.name}`, child);
  return written;
}

/** The content as a file to import. `top` adds fields to its top node, such as `name` and `id`. */
export function jsonOf(content: Content, top = {}) {
  return JSON.stringify({ ...top, ...jsonNodeOf(content) });
}

function jsonNodeOf({ type, properties = {}, children = [], ...named }) {
  const values = Object.entries(properties).map(([name, value]) => [name, jsonValueOf(value)]);
  return {
    ...named,
    primaryType: type,
    properties: Object.fromEntries(values),
    children: children.map(jsonNodeOf),
  };
}

function jsonValueOf(value) {
  if (Buffer.isBuffer(value)) return { $binary: value.toString("base64") };
  return value instanceof Scalar ? { [`$${value.type}`]: value.text } : value;
}

/** The id by which an import's file names a node of the own tree. */
export const idOf = ({ key }) => key.slice(key.indexOf(":") + 1);

/** A subtree as JSON text. An export reads the sources, and never the cache. */
export async function exported(client, path) {
  const chunks = [];
  for await (const chunk of client.export(path, { view: "json" })) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}
