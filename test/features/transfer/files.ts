import { buffer } from "node:stream/consumers";
import { Binary } from "../../../model/binary.js";
import { mapLeaves } from "../../../model/value.js";

export const SV = 'xmlns:sv="http://www.jcp.org/jcr/sv/1.0" xmlns:jcr="http://www.jcp.org/jcr/1.0"';

export const property = (name, type, ...values) =>
  `<sv:property sv:name="${name}" sv:type="${type}">${values.map((it) => `<sv:value>${it}</sv:value>`).join("")}</sv:property>`;

export const node = (name, ...content) =>
  `<sv:node ${SV} sv:name="${name}">\n${content.join("\n")}</sv:node>`;

export const typed = (name, type, ...content) =>
  node(name, property("jcr:primaryType", "Name", type), ...content);

export const referenceable = (name, uuid, ...content) =>
  node(
    name,
    property("jcr:mixinTypes", "Name", "mix:referenceable"),
    property("jcr:uuid", "String", uuid),
    ...content,
  );

export const exported = async (client, path, options = {}) =>
  String(await buffer(client.export(path, options)));

export async function namesIn(client, path) {
  const names = [];
  for await (const child of client.list(path)) names.push(child.name);
  return names;
}

/** A subtree as plain data, read without the exporter. A binary is its hash. */
export async function snapshot(client, path) {
  const { name, primaryType, mixinTypes, properties } = await client.get(path, { exact: true });
  const children = [];
  for await (const child of client.list(path)) children.push(await snapshot(client, child.path));

  const plain = mapLeaves(properties, (leaf) => (leaf instanceof Binary ? `binary ${leaf.sha256}` : leaf));
  return { name, primaryType, mixinTypes, properties: plain, children };
}
