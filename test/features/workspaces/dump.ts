/** A subtree as plain data, with its keys, its order and its properties. */
export async function dump(client, path = "/") {
  const { key, name, primaryType, mixinTypes, properties } = await client.get(path);
  const children = [];
  for await (const child of client.list(path)) children.push(await dump(client, child.path));
  return { key, name, primaryType, mixinTypes, properties, children };
}

/** Every path below a node, in the tree's order. */
export async function pathsBelow(client, path) {
  const paths = [];
  for await (const child of client.list(path))
    paths.push(child.path, ...(await pathsBelow(client, child.path)));
  return paths;
}

export function make(client, ...paths) {
  return client.commit(paths.map((path) => ({ op: "create", path, parents: true, sibling: true })));
}
